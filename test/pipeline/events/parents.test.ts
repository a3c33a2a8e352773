import { afterAll, beforeAll, expect, test } from 'vitest';
import { mapLimited } from '../../../src/base/timing.js';
import { startHubSpot } from '../../doubles/hubspot.js';
import { permutations } from '../../support/changes.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { latch, SQLITE_CRM, startHookwell, until } from '../../support/hookwell.js';

const STEPS = ['created', 'paid', 'reserved', 'shipped'];

let app;
let hub;
beforeAll(async () => {
  hub = await startHubSpot({ properties: { deals: { step: 'string' } } });
  const route = (type, record, more) => ({ source: 'app', events: [type], record, key: 'body.id', ...more });
  const deal = (type, parent) =>
    route(type, 'deal', {
      fields: { dealname: 'body.id' },
      parent: { record: 'contact', key: 'body.contact', ...parent },
    });
  const hubspot = { type: 'hubspot', token: hub.token, baseUrl: hub.url, rateLimit: { requests: 1000, per: '1s' } };
  app = await startHookwell({
    sources: SOURCES,
    destinations: { crm: hubspot, sql: SQLITE_CRM },
    records: {
      contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id' },
      company: { destination: 'crm', object: 'companies', keyField: 'ext_id' },
      deal: { destination: 'crm', object: 'deals', keyField: 'ext_id' },
      account: { destination: 'sql', object: 'accounts', keyField: 'id' },
      seat: { destination: 'sql', object: 'seats', keyField: 'id' },
    },
    routes: [
      route('contact', 'contact', { fields: { lastname: 'body.id' }, delete: 'body.deleted' }),
      deal('deal'),
      deal('hasty', { wait: '200ms' }),
      deal('independent', { wait: '200ms', onTimeout: 'write' }),
      route('company', 'company', { fields: { name: 'body.id' }, delete: 'body.deleted' }),
      deal('shared', { wait: '1ms', onTimeout: 'write' }),
      deal('shared', { wait: '1ms', onTimeout: 'write', record: 'company', key: 'body.company' }),
      route('account', 'account'),
      route('seat', 'seat', { parent: { record: 'account', key: 'body.account', link: 'account_id' } }),
      route('both', 'seat', { parent: { record: 'account', key: 'body.account', link: 'account_id' } }),
      route('both', 'contact', { fields: { lastname: 'body.id' } }),
      ...STEPS.map((step, index) =>
        route(step, 'deal', {
          fields: { dealname: 'body.id', step: `"${step}"` },
          parent:
            index > 0 ? { record: 'deal', key: 'body.id', until: `parent.step = "${STEPS[index - 1]}"` } : undefined,
        }),
      ),
    ],
  });
});
afterAll(() => Promise.all([app.stop(), hub.close()]));

const send = (type, id, more) => app.send('app', fromApp({ type, id, ...more }));
const deliver = async (type, id, more) => app.settled(await send(type, id, more));

test('a child waits on a signal, is released when its parent lands, and is linked', async () => {
  const key = await send('deal', 'd1', { contact: 'c1' });
  expect((await app.reaches(key, 'waiting')).reason).toBe('waiting for contact c1');
  expect(hub.records('deals').d1).toBeUndefined();
  await expect.poll(async () => (await app.get('/events?status=waiting')).items.map((item) => item.key)).toEqual([key]);
  await send('contact', 'c1');
  expect(await app.settled(key)).toMatchObject({ status: 'succeeded', attempt_count: 1 });
  expect(hub.links('deals', 'd1')).toEqual(['c1']);
  const { events } = await app.client.workflow.getHandle(key).fetchHistory();
  expect(events.filter((event) => event.workflowExecutionSignaledEventAttributes)).toHaveLength(1);
});

test('a newer event moves the link, an older one does not, and a null parent removes it', async () => {
  await Promise.all([deliver('contact', 'c2'), deliver('contact', 'c3')]);
  await deliver('deal', 'd2', { contact: 'c2', occurred_at: 10 });
  await deliver('deal', 'd2', { contact: 'c3', occurred_at: 30 });
  await deliver('deal', 'd2', { contact: 'c2', occurred_at: 20 });
  expect(hub.links('deals', 'd2')).toEqual(['c3']);
  await deliver('deal', 'd2', { contact: null, occurred_at: 40 });
  expect(hub.links('deals', 'd2')).toEqual([]);
});

test('at the time limit the child is a dead letter that names its parent, and replays by itself when that arrives', async () => {
  const event = await deliver('hasty', 'd3', { contact: 'c4' });
  expect(event).toMatchObject({
    status: 'dead_lettered',
    error: {
      category: 'parent_missing',
      message: expect.stringContaining('the parent contact c4 did not arrive within 200ms'),
    },
  });
  await send('contact', 'c4');
  await app.reaches(event.key, 'succeeded');
  expect(hub.links('deals', 'd3')).toEqual(['c4']);
  await expect.poll(() => app.get('/events?type=hasty')).toMatchObject({ total: 1, items: [{ status: 'succeeded' }] });
});

test('with onTimeout: write the child is written alone, and linked when its parent arrives', async () => {
  expect((await deliver('independent', 'd4', { contact: 'c5' })).status).toBe('succeeded');
  expect(hub.links('deals', 'd4')).toEqual([]);
  await send('contact', 'c5');
  await expect.poll(() => hub.links('deals', 'd4')).toEqual(['c5']);
});

test('a child of a deleted parent is written, as it would have been before the delete', async () => {
  await deliver('contact', 'c6', { deleted: true });
  expect((await deliver('deal', 'd5', { contact: 'c6' })).status).toBe('succeeded');
  expect(hub.links('deals', 'd5')).toEqual([]);
});

test('a parent that is deleted and revived gets its children back', async () => {
  await deliver('contact', 'c7', { occurred_at: 1 });
  await deliver('deal', 'd6', { contact: 'c7' });
  await deliver('contact', 'c7', { occurred_at: 2, deleted: true });
  await deliver('deal', 'd7', { contact: 'c7' });
  await deliver('contact', 'c7', { occurred_at: 3 });
  await expect.poll(() => [hub.links('deals', 'd6'), hub.links('deals', 'd7')]).toEqual([['c7'], ['c7']]);
});

test.each([
  ['contact', 'company'],
  ['company', 'contact'],
])('a child of two parents is linked to its %s, and then its %s, as each arrives or is revived', async (...parents) => {
  const child = `child-of-${parents[0]}`;
  const keys = parents.map((parent) => `${child}-${parent}`);
  await deliver('shared', child, { contact: `${child}-contact`, company: `${child}-company` });
  for (const [index, parent] of parents.entries()) {
    await deliver(parent, keys[index], { occurred_at: 1 });
    await expect.poll(() => hub.links('deals', child).sort()).toEqual(keys.slice(0, index + 1).sort());
  }
  await deliver(parents[0], keys[0], { occurred_at: 2, deleted: true });
  expect(hub.links('deals', child)).toEqual([keys[1]]);
  await deliver(parents[0], keys[0], { occurred_at: 3 });
  await expect.poll(() => hub.links('deals', child).sort()).toEqual(keys.toSorted());
});

test('a link whose reply was lost is removed when a newer event moves the child', async () => {
  await Promise.all([deliver('contact', 'c8'), deliver('contact', 'c9')]);
  hub.intercept(({ path }, handle) => (path.endsWith('associate/default') ? handle().then(() => 'drop') : undefined));
  await app.reaches(await send('deal', 'd8', { contact: 'c8', occurred_at: 1 }), 'retrying');
  hub.intercept();
  expect(hub.links('deals', 'd8')).toEqual(['c8']);
  await deliver('deal', 'd8', { contact: 'c9', occurred_at: 2 });
  expect(hub.links('deals', 'd8')).toEqual(['c9']);
});

test("a parent that lands between the child's check and its wait is not missed", async () => {
  // The child's second route is held in the CRM, so its first has checked but its workflow is not yet waiting.
  const held = latch();
  hub.intercept(() => held.promise);
  const key = await send('both', 'racer', { account: 'racing' });
  await until(() => hub.calls.some((call) => call.body?.inputs?.[0]?.id === 'racer'));
  await deliver('account', 'racing');
  hub.intercept();
  held.resolve();
  expect((await app.settled(key)).status).toBe('succeeded');
  expect(app.rows('seats')).toContainEqual({ id: 'racer', account_id: 'racing' });
});

test('all 24 orders of a four-step sequence end shipped, and no step is written before the one it waits for', async () => {
  await mapLimited([...permutations(STEPS).entries()], 6, async ([n, order]) => {
    const keys = [];
    for (const step of order) {
      keys.push(await send(step, `order-${n}`, { occurred_at: 100 + STEPS.indexOf(step) }));
      await app.reaches(keys.at(-1), 'waiting', 'succeeded');
    }
    await app.allSettled(keys);
    const ids = [`order-${n}`, hub.all('deals').find((deal) => deal.ext_id === `order-${n}`).id];
    const inputs = hub.calls.flatMap((call) => call.body?.inputs ?? []).filter((input) => ids.includes(input.id));
    expect(inputs.map((input) => input.properties.step)).toEqual(STEPS);
    expect(hub.records('deals')[`order-${n}`].step).toBe('shipped');
  });
});

test('150 children of one parent are all released', async () => {
  await mapLimited([...Array(150).keys()], 8, (n) => send('seat', `seat-${n}`, { account: 'big' }));
  await expect
    .poll(async () => (await app.get('/events?type=seat&status=waiting&limit=1')).total, { interval: 500 })
    .toBe(150);
  await send('account', 'big');
  await expect.poll(() => app.rows('seats').filter((seat) => seat.account_id === 'big').length).toBe(150);
});
