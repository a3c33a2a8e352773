import { expect, test } from 'vitest';
import { describeRecord } from '../../../src/cli/record-detail.js';
import { headerOf } from '../../../src/core/events/header.js';
import { recordId } from '../../../src/core/records/row.js';
import { abridged } from '../../../src/operations/views/abridge.js';
import { heldRecord } from '../../../src/operations/views/record-view.js';
import { repairPage } from '../../../src/pipeline/reconcile/drift.js';
import { previewEvent } from '../../../src/pipeline/routes/preview.js';
import { linesOf, startShop } from './shop.js';

function preview({ live, store }, type, body, ...more) {
  const event = { id: 'tried', type, occurredAt: BigInt(Date.now()) * 1_000_000n };
  const arrival = { requestId: 'tried', receivedAtMs: Date.now(), sourceIp: null };
  return previewEvent(live.current, store, headerOf(live.current.sources.get('app'), event, arrival), body, ...more);
}

test('a preview counts a whole list, asks the destination about five, and names a bad element far down', async () => {
  const shop = await startShop();
  await shop.order(1, 'o', { lines: linesOf('gone', 'l0') });
  const lines = [...linesOf(...Array.from({ length: 60 }, (_, n) => `l${n}`)), { id: 'bad', quantity: 'many' }];
  const asked = [];
  const all = await preview(shop, 'order', { id: 'o', lines }, async ({ record }) => void asked.push(record));
  expect(asked).toEqual(['order', ...Array(5).fill('line')]);
  expect(all[1]).toMatchObject({
    count: 61,
    complete: true,
    removed: ['gone'],
    outcomes: { write: 59, unchanged: 1, error: 1 },
  });
  expect(abridged(all).flatMap(({ element }) => element ?? [])).toEqual([1, 2, 3, 4, 5, 61]);
  expect((await preview(shop, 'order', { id: 'o', lines: [], cut: true }))[1]).toMatchObject({
    complete: false,
    removed: [],
  });
  expect((await preview(shop, 'order', { id: 'o' }))[1]).toMatchObject({ count: null, removed: [] });
});

test('a record feeds the roll-ups whose "where" it meets', async () => {
  const shop = await startShop();
  const feeds = async (status) => (await preview(shop, 'order', { id: 'o', customer: 'ann', status }))[0].feeds;
  expect(await feeds('open')).toEqual([{ record: 'customer', key: 'ann', rollups: ['orders', 'largest', 'refunded'] }]);
  expect((await feeds('paid'))[0].rollups).toContain('spent');
});

test('a record with no destination is not compared with one, and is shown as held', async () => {
  const shop = await startShop();
  await shop.order(1, 'o');
  const refund = { id: 'r', order: 'o', cents: 5 };
  const [one] = await preview(shop, 'refund', refund, async () => ({ action: 'create' }));
  expect(one).toMatchObject({ outcome: 'write', destination: '', forecast: undefined });
  await shop.send('refund', 2, refund);
  const rows = await shop.store.records.loadGroups(shop.store.db, [recordId('refund', 'r')]);
  const text = describeRecord(heldRecord(shop.live.current.records.get('refund'), rows, 'r', []));
  expect(text).toMatch(/Destination +None: held only in Hookwell/);
  expect(text).not.toMatch(/Origin|held in/);
});

test('drift repair restores totals, empty ones too, and deletes a removed line that is back', async () => {
  const shop = await startShop();
  for (const id of ['ann', 'bo']) await shop.send('customer', 0, { id, email: `${id}@example.com` });
  await shop.order(1, 'o', { customer: 'ann', lines: linesOf('a', 'b') });
  await shop.order(2, 'o', { customer: 'ann', lines: linesOf('a') });
  await shop.drain();
  const repair = (name) =>
    repairPage(shop.store, shop.writers.get('crm'), shop.live.current.records.get(name), '', false);
  const drifted = async () => [(await repair('customer')).drifted, (await repair('line')).drifted];
  const right = shop.sql('select * from customers order by id');
  expect(await drifted()).toEqual([0, 0]);
  shop.sql("update customers set largest = '7'");
  shop.sql("insert into lines values ('b', 1, 'o')");
  expect(await drifted()).toEqual([2, 1]);
  await shop.drain();
  expect([shop.sql('select * from customers order by id'), shop.lines()]).toEqual([right, ['a']]);
  expect(await drifted()).toEqual([0, 0]);
});
