import { afterAll, beforeAll, expect, test } from 'vitest';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell } from '../../support/hookwell.js';

let app;
beforeAll(async () => {
  const route = { source: 'app', events: ['*'], record: 'payment', key: 'body.id', once: 'body.transaction' };
  app = await startHookwell({
    sources: SOURCES,
    destinations: { crm: SQLITE_CRM },
    records: { payment: { destination: 'crm', object: 'payments', keyField: 'id' } },
    routes: [route],
  });
});
afterAll(() => app.stop());

/** The first holds the key, since its destination is paused, and the second waits for it. */
async function holderAndRival(transaction) {
  await app.api('POST', '/destinations/crm/pause');
  const keys = [];
  for (const [id, reason] of Object.entries({ holder: 'paused', rival: 'same business key' })) {
    keys.push(await app.send('app', fromApp({ type: 'paid', id: `${transaction} ${id}`, transaction })));
    await expect.poll(async () => (await app.event(keys.at(-1))).reason).toContain(reason);
  }
  return keys;
}
const written = (transaction) => app.rows('payments').filter(({ id }) => id.startsWith(transaction));

test('when the holder is terminated its rival stops waiting, and replaying the holder delivers it once', async () => {
  const [holder, rival] = await holderAndRival('stopped');
  await app.client.workflow.getHandle(holder).terminate();
  await app.api('POST', '/destinations/crm/resume');
  expect(await app.settled(rival)).toMatchObject({ status: 'skipped', reason: expect.stringContaining(holder) });
  expect(written('stopped')).toEqual([]);
  await app.api('POST', `/dead-letters/${holder}/replay`);
  await app.reaches(holder, 'succeeded');
  expect(written('stopped')).toEqual([{ id: 'stopped holder' }]);
});

test('erasing a holder that was terminated does not free its key', async () => {
  const payment = (id) => fromApp({ type: 'paid', id, transaction: 'erased' });
  await app.api('POST', '/destinations/crm/pause');
  const holder = await app.send('app', payment('erased holder'));
  await expect.poll(async () => (await app.event(holder)).reason).toContain('paused');
  await app.client.workflow.getHandle(holder).terminate();
  await app.api('POST', '/destinations/crm/resume');
  expect((await app.cli('erase', 'payment', 'erased holder')).code).toBe(0);
  await app.reaches(holder, 'skipped');
  expect((await app.deliver('app', payment('erased rival'))).reason).toContain('repeated business key');
});

test('when the route no longer wants the holder, its rival gets the key', async () => {
  const [holder, rival] = await holderAndRival('dropped');
  app.editConfig(({ routes }) => {
    routes[0].when = 'body.id != "dropped holder"';
  });
  await app.api('POST', '/destinations/crm/resume');
  expect(await app.allSettled([holder, rival])).toMatchObject([{ reason: 'unrouted' }, { status: 'succeeded' }]);
  expect(written('dropped')).toEqual([{ id: 'dropped rival' }]);
});
