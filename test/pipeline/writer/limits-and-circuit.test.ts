import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { mapLimited } from '../../../src/base/timing.js';
import { startHubSpot } from '../../doubles/hubspot.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { latch, SQLITE_CRM, startHookwell, until } from '../../support/hookwell.js';

let app;
let hub;
let strict;
beforeAll(async () => {
  [hub, strict] = await Promise.all([
    startHubSpot({ properties: { contacts: { n: 'number' } } }),
    startHubSpot({ properties: { contacts: { n: 'number' } }, rateLimit: { requests: 5, perMs: 1000 } }),
  ]);
  const route = (source, record) => ({ source, events: [record], record, key: 'body.id', fields: { n: 'body.n' } });
  app = await startHookwell({
    sources: { app: SOURCES.app, shedding: { ...SOURCES.app, shed: true } },
    destinations: {
      crm: {
        type: 'hubspot',
        token: hub.token,
        baseUrl: hub.url,
        retry: { delays: ['100ms', '100ms'] },
        circuit: { probeEvery: '300ms' },
      },
      tight: {
        type: 'hubspot',
        token: strict.token,
        baseUrl: strict.url,
        rateLimit: { requests: 5, per: '1s' },
        batch: { size: 1 },
        concurrency: 2,
      },
      sql: SQLITE_CRM,
    },
    records: {
      contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id' },
      lead: { destination: 'tight', object: 'contacts', keyField: 'ext_id' },
      row: { destination: 'sql', object: 'rows', keyField: 'id' },
    },
    routes: [route('app', 'contact'), route('shedding', 'contact'), route('app', 'lead'), route('app', 'row')],
  });
});
afterEach(() => hub.intercept());
afterAll(() => Promise.all([app.stop(), hub.close(), strict.close()]));

const range = (length) => [...Array(length).keys()];
const event = (type, id, n = 1) => fromApp({ type, id, n });
const crm = async () => (await app.get('/destinations')).items[0];
const historyLength = async (key) => (await app.client.workflow.getHandle(key).describe()).historyLength;
const untilAsleep = (count) => expect.poll(async () => (await crm()).waiting).toBe(count);

test('an outage longer than the whole retry schedule leaves no dead letter, slows no other destination, and drains', async () => {
  hub.intercept(() => ({ status: 503 }));
  const keys = await Promise.all(range(20).map((n) => app.send('app', event('contact', `outage-${n}`, n))));
  await untilAsleep(20);
  expect(await crm()).toMatchObject({ circuit: 'open', circuit_reason: 'server_error, HTTP 503' });
  await until(async () => (await app.get('/events?status=queued')).total === 20);

  const before = { calls: hub.calls.length, history: await Promise.all(keys.map(historyLength)) };
  expect((await app.deliver('app', event('row', 'meanwhile'))).status).toBe('succeeded');
  expect(await app.post('shedding', event('contact', 'shed'))).toMatchObject({
    status: 503,
    body: { code: 'shedding' },
  });
  await until(() => hub.calls.length >= before.calls + 6);
  expect(await Promise.all(keys.map(historyLength))).toEqual(before.history);

  hub.intercept();
  for (const one of await app.allSettled(keys)) expect(one.status).toBe('succeeded');
  expect(range(20).map((n) => hub.records('contacts')[`outage-${n}`].n)).toEqual(range(20).map(String));
  expect((await crm()).circuit).toBe('closed');
  await app.deliver('shedding', event('contact', 'shed'));
});

test('a dead credential opens the circuit at once, and spends no attempt', async () => {
  hub.intercept(() => ({ status: 401, body: { category: 'INVALID_AUTHENTICATION', message: 'no' } }));
  const key = await app.send('app', event('contact', 'locked-out'));
  await expect
    .poll(() => app.event(key))
    .toMatchObject({ status: 'queued', reason: expect.stringContaining('open circuit (auth') });
  hub.intercept();
  expect(await app.settled(key)).toMatchObject({ status: 'succeeded', attempt_count: 1 });
});

test('a 429 holds back the whole destination, and spends no attempt', async () => {
  let refusals = 4;
  hub.intercept(() =>
    refusals-- > 0 ? { status: 429, headers: { 'retry-after': refusals ? '0' : '600' } } : undefined,
  );
  const keys = [await app.send('app', event('contact', 'throttled'))];
  await untilAsleep(1);
  keys.push(await app.send('app', event('contact', 'bystander')));
  await untilAsleep(2);
  expect(refusals).toBe(0);
  expect((await crm()).throttled_until).not.toBeNull();
  await app.api('POST', '/destinations/crm/resume');
  for (const one of await app.allSettled(keys)) expect(one).toMatchObject({ status: 'succeeded', attempt_count: 1 });
});

test('pause holds events over a restart, and resume releases them', async () => {
  expect(await app.cli('pause', 'crm')).toMatchObject({ code: 0, stdout: expect.stringContaining('crm is paused') });
  const key = await app.send('app', event('contact', 'paused'));
  await expect.poll(async () => (await app.event(key)).reason).toBe('the destination crm is paused');
  await app.restart();
  expect((await app.post('shedding', event('contact', 'shed-again'))).status).toBe(503);
  expect(hub.records('contacts').paused).toBeUndefined();
  expect(await app.cli('resume', 'crn')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('There are: crm, tight, sql'),
  });
  expect(JSON.parse((await app.cli('resume', 'crm', '--json')).stdout)).toMatchObject({ name: 'crm', paused: false });
  expect(await app.settled(key)).toMatchObject({ status: 'succeeded', attempt_count: 1 });
});

test('two workers together keep within the budget and the concurrency cap', async () => {
  const other = await app.serve();
  const crowded = latch();
  let inFlight = 0;
  let most = 0;
  strict.intercept(async () => {
    most = Math.max(most, ++inFlight);
    await crowded.promise;
    inFlight--;
  });
  const keys = await mapLimited(range(24), 4, (n) => app.send('app', event('lead', `lead-${n}`), n % 2 ? other : app));
  crowded.resolve();
  for (const one of await app.allSettled(keys)) expect(one.status).toBe('succeeded');
  expect(strict.calls.map((call) => call.status)).toEqual(Array(24).fill(200));
  expect(most).toBe(2);
});
