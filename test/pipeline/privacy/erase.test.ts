import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../../src/base/sql/database.js';
import { recordId } from '../../../src/core/records/row.js';
import { fromShopify, SOURCES } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell } from '../../support/hookwell.js';

let app;
beforeAll(async () => {
  const route = (record, more) => ({
    source: 'shopify',
    events: [`${record}s/create`, `${record}s/delete`],
    record,
    key: 'body.id',
    delete: '$contains(event.event_type, "delete")',
    ...more,
  });
  app = await startHookwell({
    sources: SOURCES,
    destinations: { crm: SQLITE_CRM },
    records: Object.fromEntries(
      ['customer', 'order'].map((name) => [name, { destination: 'crm', object: name, keyField: 'id' }]),
    ),
    routes: [
      route('customer', { fields: { email: '$lowercase(body.email)' } }),
      route('order', { fields: { email: 'body.email' }, parent: { record: 'customer', key: 'body.customer' } }),
      { source: 'shopify', events: ['customers/redact'], erase: { record: 'customer', keys: 'body.customer.id' } },
      { source: 'shopify', events: ['customers/redact'], erase: { record: 'order', keys: 'body.orders_to_redact' } },
      { source: 'shopify', events: ['shop/redact'], erase: { record: 'order', all: true } },
    ],
  });
});
afterAll(() => app.stop());

const PAST = '2026-01-01T00:00:00Z';
const made = (record, body, at = PAST) => fromShopify(`${record}s/create`, body, { at });
const runsOf = async (key) => (await app.client.workflow.count(`WorkflowId = '${key}'`)).count;
async function expectErased(key) {
  await expect.poll(() => app.event(key)).toMatchObject({ status: 'skipped', reason: 'erased' });
  await expect.poll(() => runsOf(key)).toBe(1);
  expect((await app.get(`/events/${key}/story`)).payload).toBeNull();
}

test('erase removes values and payloads, and keeps dedupe, the CRM and other people', async () => {
  const first = made('customer', { id: 1, email: 'forget.me@example.com', pad: 'x'.repeat(300_000) });
  const keys = [
    await app.send('shopify', first),
    await app.send('shopify', made('customer', { id: 1, email: { odd: 'forget.me' } })),
  ];
  expect((await app.allSettled(keys)).map(({ status }) => status)).toEqual(['succeeded', 'dead_lettered']);
  await app.api('POST', `/dead-letters/${keys[1]}/replay`);
  await app.reaches(keys[1], 'dead_lettered');
  const other = await app.deliver('shopify', made('customer', { id: 2, email: 'keep.me@example.com' }));

  expect(await app.cli('erase', 'customer', '1')).toMatchObject({ code: 0, stdout: expect.stringContaining('Erased') });
  for (const key of keys) await expectErased(key);
  const store = ['store.db', 'store.db-wal'].map((name) => readFileSync(join(app.data, name), 'latin1')).join('');
  expect([store.includes('forget.me'), store.includes('keep.me')]).toEqual([false, true]);
  expect((await app.get(`/events/${other.key}/story`)).payload).toContain('keep.me');
  expect((await app.get('/dead-letters')).total).toBe(0);
  expect(app.rows('customer')).toHaveLength(2);

  expect((await app.post('shopify', first)).headers.get('idempotent-replayed')).toBe('true');
  expect(
    await app.deliver('shopify', made('customer', { id: 1, email: 'late@example.com' }, '2026-02-01T00:00:00Z')),
  ).toMatchObject({ reason: 'stale' });
  expect((await app.get('/records/customer/1')).fields).toEqual([]);
  await app.deliver('shopify', made('customer', { id: 1, email: 'back@example.com' }, '2100-01-01T00:00:00Z'));
  expect(app.rows('customer')[0]).toEqual({ id: '1', email: 'back@example.com' });
});

test('an erased record keeps its tombstone', async () => {
  const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString();
  await app.deliver('shopify', fromShopify('customers/delete', { id: 3 }, { at: inHours(2) }));
  await app.cli('erase', 'customer', '3');
  expect(await app.deliver('shopify', made('customer', { id: 3, email: 'x' }, inHours(1)))).toMatchObject({
    reason: 'stale',
  });
  expect((await app.get('/records/customer/3')).deleted).toBe(true);
});

test('an event that is still under way is delivered first, and erased afterwards', async () => {
  const key = await app.send('shopify', made('order', { id: 10, email: 'x', customer: 4 }));
  await app.reaches(key, 'waiting');
  expect(await app.cli('erase', 'order', '10')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('waits for 1 event'),
  });
  await app.send('shopify', made('customer', { id: 4 }));
  await expectErased(key);
  expect(app.rows('order')).toEqual([{ id: '10', email: 'x' }]);
});

test('an event that no worker has taken up yet is waited for, and then erased', async () => {
  const { envelope } = await app.deliver('shopify', made('customer', { id: 6, email: 'slow@example.com' }));
  const key = 'shopify:not-taken-up';
  await app.client.workflow.start('eventWorkflow', {
    workflowId: key,
    taskQueue: 'hookwell',
    args: [{ ...envelope, idempotency_key: key }],
    searchAttributes: { HookwellSource: ['shopify'], HookwellStatus: ['queued'] },
    startDelay: '1h',
  });
  expect((await app.cli('erase', 'customer', '6')).stdout).toContain('waits for 1 event');
  // Ends the delay, which a plain signal does not.
  await app.client.workflow.signalWithStart('eventWorkflow', {
    workflowId: key,
    taskQueue: 'hookwell',
    signal: 'wake',
  });
  await expectErased(key);
  await expect.poll(async () => (await app.get('/records/customer/6')).fields).toEqual([]);
});

test('a record that is owed a rewrite keeps its values until that is done', async () => {
  await app.deliver('shopify', made('customer', { id: 7, email: 'owed@example.com' }));
  await app.api('POST', '/destinations/crm/pause');
  const store = openDatabase(`sqlite:${join(app.data, 'store.db')}`, { baseDir: '.' });
  onTestFinished(store.close);
  await store.db.updateTable('hw_records').set({ rewrite_at: 1 }).where('id', '=', recordId('customer', '7')).execute();
  const { id } = (await app.api('POST', '/records/customer/7/erase')).body;
  const erasure = app.client.workflow.getHandle(id);
  await expect
    .poll(async () => (await erasure.describe()).raw.pendingActivities[0]?.lastFailure?.message)
    .toContain('The record is being written');
  expect((await app.get('/records/customer/7')).fields).toHaveLength(1);
  await app.api('POST', '/destinations/crm/resume');
  await erasure.result();
  expect((await app.get('/records/customer/7')).fields).toEqual([]);
});

test("Shopify's privacy topics erase a customer with their orders and the request itself, and then the rest", async () => {
  const deliveries = [
    made('customer', { id: 5, email: 'a' }),
    ...[11, 12, 13].map((id) => made('order', { id, email: 'a' })),
  ];
  const keys = [];
  for (const delivery of deliveries) keys.push((await app.deliver('shopify', delivery)).key);
  const request = await app.send(
    'shopify',
    fromShopify('customers/redact', { customer: { id: 5, email: 'a' }, orders_to_redact: [11, 12] }),
  );
  for (const key of [request, ...keys.slice(0, 3)]) await expectErased(key);
  expect((await app.event(keys[3])).status).toBe('succeeded');

  await app.send('shopify', fromShopify('shop/redact', { shop_id: 1 }));
  await expect.poll(async () => (await app.get('/records/order/13')).fields).toEqual([]);
});
