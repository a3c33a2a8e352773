import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { startHubSpot } from '../../doubles/hubspot.js';
import { startStripe } from '../../doubles/stripe.js';
import { fromApp, SOURCES, stripeEvent } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell, until } from '../../support/hookwell.js';

let app;
let hub;
let stripe;
beforeAll(async () => {
  [stripe, hub] = await Promise.all([
    startStripe(),
    startHubSpot({ properties: { contacts: { mrr: 'number', vip: 'bool' } } }),
  ]);
  const source = (reconcile) => ({ ...SOURCES.stripe, apiKey: stripe.apiKey, baseUrl: stripe.url, reconcile });
  const route = (name) => ({ source: name, events: [`${name}.*`], record: 'row', key: 'body.data.object.id' });
  app = await startHookwell({
    sources: { stripe: source({ cron: '0 3 29 2 *' }), other: source({ cron: '0 3 29 2 *' }), app: SOURCES.app },
    destinations: { sql: SQLITE_CRM, crm: { type: 'hubspot', token: hub.token, baseUrl: hub.url } },
    records: {
      row: { destination: 'sql', object: 'rows', keyField: 'id' },
      contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id' },
    },
    routes: [
      route('stripe'),
      {
        source: 'app',
        events: ['*'],
        record: 'contact',
        key: 'body.id',
        fields: { email: 'body.email', mrr: 'body.mrr', vip: 'body.vip' },
        delete: 'body.deleted',
      },
    ],
  });
});
afterEach(() => {
  stripe.intercept();
  stripe.events.length = 0;
});
afterAll(() => Promise.all([app.stop(), stripe.close(), hub.close()]));

function happen(prefix, count, type = 'stripe.made') {
  const created = Math.floor(Date.now() / 1000) - 5;
  for (let n = 0; n < count; n++)
    stripe.events.push(stripeEvent(type, { id: `${prefix}${n}` }, { id: `evt_${prefix}${n}`, created }));
}
const rowsOf = (prefix) => app.rows('rows').filter((row) => row.id.startsWith(prefix));
const cursor = () => app.rows('hw_cursors', 'store.db').find((row) => row.source === 'stripe')?.until_at;
async function reconcile(...args) {
  const { code, stdout } = await app.cli('reconcile', ...args, '--json');
  return { code, ...JSON.parse(stdout) };
}

test('a dry run counts, and neither delivers nor moves the cursor', async () => {
  happen('dry', 3);
  happen('unwanted', 2, 'payout.paid');
  const { stdout, stderr } = await app.cli('reconcile', 'stripe', '--dry-run');
  expect(stdout).toContain('5 listed, 0 already seen, 3 would be recovered, 2 without a route');
  expect(stderr).toContain('100%');
  expect((await app.get('/events')).total).toBe(0);
  expect(cursor()).toBeUndefined();
});

test('a triggered run gets through a 429 and a 5xx, marks what it recovers, and reports in the API and the metrics', async () => {
  happen('bumpy', 5);
  const faults = [{ status: 429, headers: { 'retry-after': '1' } }, { status: 502 }];
  stripe.intercept(() => faults.shift());
  expect((await app.api('POST', '/sources/stripe/reconcile')).status).toBe(202);
  await expect
    .poll(async () => (await app.get('/reconciliations?source=stripe')).items[0])
    .toMatchObject({
      id: expect.stringMatching(/^reconcile-stripe/),
      status: 'succeeded',
      listed: 5,
      already_seen: 0,
      recovered: 5,
    });
  expect(cursor()).toBeGreaterThan(0);
  expect((await app.settled('stripe:evt_bumpy0')).envelope).toMatchObject({
    recovered: true,
    signature_verified: false,
  });
  expect((await app.client.workflow.getHandle('stripe:evt_bumpy0').describe()).priority.priorityKey).toBe(5);
  const metrics = await (await fetch(`${app.adminUrl}/metrics`)).text();
  expect(metrics).toContain('hookwell_reconcile_items_total{source="stripe",result="recovered"} 5');
});

test('a bad credential on a later page, or a window beyond 30 days, fails visibly and leaves the cursor', async () => {
  const before = cursor();
  happen('denied', 101, 'payout.paid');
  stripe.intercept(({ query }) => (query.starting_after ? { status: 401, body: {} } : undefined));
  expect(await reconcile('stripe')).toMatchObject({
    code: 1,
    status: 'failed',
    listed: 100,
    error: expect.stringContaining('401'),
  });
  expect(await reconcile('stripe', '--since', '40d')).toMatchObject({
    code: 1,
    error: expect.stringContaining('only the last 30d'),
  });
  expect(await app.cli('reconcile', 'stripe', '--since', 'last week')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('since: must be'),
  });
  expect(await app.cli('reconcile', 'app')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('to be reconciled'),
  });
  expect(cursor()).toBe(before);
});

test('a long run continues as new, with its counts', async () => {
  happen('long', 5200, 'payout.paid');
  expect(await reconcile('stripe')).toMatchObject({ status: 'succeeded', listed: 5200, unrouted: 5200 });
  const { events } = await app.client.workflow.getHandle('backfill-stripe').fetchHistory();
  expect(events[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId).not.toBe('');
});

test('--repair reports what differs in the CRM and rewrites it, and only that', async () => {
  for (const id of ['kept', 'edited', 'lost', 'gone'])
    await app.deliver('app', fromApp({ type: 'x', id, email: `${id}@Example.com`, mrr: '49.50', vip: true }));
  await app.deliver('app', fromApp({ type: 'x', id: 'gone', deleted: true }));
  const right = structuredClone(hub.records('contacts'));
  const edit = (path, inputs) =>
    fetch(`${hub.url}/crm/v3/objects/contacts/batch/${path}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${hub.token}`, 'content-type': 'application/json' },
      body: JSON.stringify({ inputs }),
    });
  await edit(
    'upsert',
    ['edited', 'gone'].map((id) => ({ id, idProperty: 'ext_id', properties: { mrr: '1' } })),
  );
  await edit('archive', [
    {
      id: (await app.get('/events?source=app')).items.flatMap((item) => item.records).find(({ key }) => key === 'lost')
        .crm_id,
    },
  ]);

  const { drift } = await reconcile('app', '--repair', '--dry-run');
  expect(drift).toMatchObject({ checked: 4, drifted: 3, repaired: 0 });
  expect(drift.examples.map(({ key, problem, fields }) => [key, problem, ...fields]).sort()).toEqual([
    ['edited', 'differs', 'mrr'],
    ['gone', 'not deleted'],
    ['lost', 'missing'],
  ]);
  expect(hub.records('contacts').edited.mrr).toBe('1');
  expect((await app.cli('reconcile', 'app', '--repair')).stdout).toContain(
    '4 records read back: 3 drifted, 3 rewritten.',
  );
  expect(hub.records('contacts')).toEqual(right);
});

test('a worker killed in mid-page resumes with the right counts, and Schedules follow the config and fire by themselves', async () => {
  happen('crash', 150);
  await app.api('POST', '/sources/stripe/reconcile', { since: '1h' });
  await until(() => rowsOf('crash').length > 0);
  await app.process.kill();
  expect(rowsOf('crash').length).toBeLessThan(150);
  app.editConfig(({ sources }) => {
    sources.stripe.reconcile = undefined;
    sources.other.reconcile = { every: '2s' };
  });
  await app.start();

  await expect
    .poll(() => app.get('/reconciliations/backfill-stripe'))
    .toMatchObject({ status: 'succeeded', listed: 150, recovered: 150 });
  await expect.poll(() => rowsOf('crash')).toHaveLength(150);
  await expect(app.client.schedule.getHandle('reconcile-stripe').describe()).rejects.toMatchObject({
    name: 'ScheduleNotFoundError',
  });
  expect(await app.client.schedule.getHandle('reconcile-other').describe()).toMatchObject({
    spec: { intervals: [{ every: 2000 }] },
    policies: { overlap: 'SKIP', catchupWindow: 600_000 },
  });
  await expect
    .poll(async () => (await app.get('/reconciliations?source=other')).items.map((run) => run.status))
    .toContain('succeeded');
});
