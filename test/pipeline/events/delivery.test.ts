import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { startHubSpot } from '../../doubles/hubspot.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { latch, startHookwell } from '../../support/hookwell.js';

let app;
let hub;
beforeAll(async () => {
  hub = await startHubSpot({ properties: { contacts: { plan: 'string' } } });
  app = await startHookwell({
    sources: SOURCES,
    destinations: {
      crm: { type: 'hubspot', token: hub.token, baseUrl: hub.url, retry: { delays: ['200ms', '400ms', '600ms'] } },
      patient: { type: 'hubspot', token: hub.token, baseUrl: hub.url },
    },
    records: {
      contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id' },
      company: { destination: 'patient', object: 'companies', keyField: 'ext_id' },
    },
    routes: [
      { source: 'app', events: ['contact'], record: 'contact', key: 'body.id', fields: { email: 'body.email' } },
      { source: 'app', events: ['plan'], record: 'contact', key: 'body.id', fields: { plna: 'body.plan' } },
      { source: 'app', events: ['company'], record: 'company', key: 'body.id', fields: { name: 'body.name' } },
    ],
  });
});
afterEach(() => hub.intercept());
afterAll(() => Promise.all([app.stop(), hub.close()]));

const contact = (id) => fromApp({ type: 'contact', id, email: `${id}@example.com` });
const callsFor = (id) => hub.calls.filter((call) => call.body?.inputs?.some((input) => input.id === id));
const failFirst = (times, reply) => hub.intercept(() => (times-- > 0 ? reply : undefined));
const reset = (key, type) => app.temporal('workflow', 'reset', '-w', key, '--type', type, '--reason', 'fixed');

test('50 simultaneous copies give 50 times 200, one workflow and one write, and so does a copy after a restart', async () => {
  const delivery = contact('twin');
  const replies = await Promise.all(Array.from({ length: 50 }, () => app.post('app', delivery)));
  const { key } = replies[0].body;
  expect(replies.map((reply) => [reply.status, reply.body])).toEqual(Array(50).fill([200, { key }]));
  expect(replies.filter((reply) => !reply.headers.has('idempotent-replayed'))).toHaveLength(1);
  const { run_id, records } = await app.settled(key);
  expect(records).toEqual([{ record: 'contact', key: 'twin', crm_id: expect.stringMatching(/^\d+$/) }]);

  await app.restart();
  const late = await app.post('app', delivery);
  expect([late.status, late.headers.get('idempotent-replayed')]).toEqual([200, 'true']);
  expect((await app.event(key)).run_id).toBe(run_id);
  await expect.poll(async () => (await app.client.workflow.count(`WorkflowId = '${key}'`)).count).toBe(1);
  expect(callsFor('twin')).toHaveLength(1);
});

test('a transient failure is retried as a normal activity until it lands', async () => {
  failFirst(2, { status: 502, body: '<html>Bad gateway</html>' });
  const event = await app.deliver('app', contact('flaky'));
  expect(event).toMatchObject({ status: 'succeeded', attempt_count: 3, error: null });
  expect(event.attempts.map((attempt) => attempt.http_status)).toEqual([502, 502, undefined]);
  expect(hub.records('contacts').flaky.email).toBe('flaky@example.com');
  const { events } = await app.client.workflow.getHandle(event.key).fetchHistory();
  expect(events.filter((one) => one.activityTaskScheduledEventAttributes)).toHaveLength(1);
});

test('the first retry is 30 s later, give or take 10%, and never sooner than Retry-After', async () => {
  const delayAfter = async (id, reply) => {
    failFirst(1, reply);
    const event = await app.reaches(await app.send('app', fromApp({ type: 'company', id, name: id })), 'retrying');
    return Date.parse(event.next_attempt_at) - Date.parse(event.attempts[0].at);
  };
  expect(Math.abs((await delayAfter('usual', { status: 500 })) - 30_000)).toBeLessThanOrEqual(3000);
  expect(await delayAfter('told', { status: 503, headers: { 'retry-after': '900' } })).toBe(900_000);
});

test('when its retries are used up the workflow fails with the whole story, and a reset to its last task delivers it', async () => {
  hub.intercept(() => ({ status: 500 }));
  const event = await app.deliver('app', contact('doomed'));
  expect(event).toMatchObject({
    status: 'dead_lettered',
    attempt_count: 4,
    error: { category: 'server_error', http_status: 500 },
  });
  expect(callsFor('doomed')).toHaveLength(4);
  const { cause } = await app.client.workflow
    .getHandle(event.key)
    .result()
    .catch((error) => error);
  expect(cause.details[0]).toMatchObject({
    category: 'server_error',
    message: cause.message,
    http_status: 500,
    attempt_count: 4,
    records: [{ record: 'contact', key: 'doomed' }],
  });

  hub.intercept();
  await reset(event.key, 'LastWorkflowTask');
  await app.reaches(event.key, 'succeeded');
  expect(hub.records('contacts').doomed.email).toBe('doomed@example.com');
});

test('a refused write is a dead letter at once, and a reset after fixing the mapping delivers it', async () => {
  const event = await app.deliver('app', fromApp({ type: 'plan', id: 'typo', plan: 'gold' }));
  expect(event).toMatchObject({ status: 'dead_lettered', attempt_count: 1, error: { category: 'validation' } });
  expect(event.error.message).toContain('plna');
  expect((await app.client.workflow.getHandle(event.key).describe()).status.name).toBe('FAILED');
  await expect.poll(async () => (await app.get('/events?type=plan&status=dead_lettered')).total).toBe(1);

  app.editConfig((config) => {
    config.routes[1].fields = { plan: 'body.plan' };
  });
  await reset(event.key, 'FirstWorkflowTask');
  await app.reaches(event.key, 'succeeded');
  expect(hub.records('contacts').typo.plan).toBe('gold');
  await expect.poll(() => app.get('/events?type=plan')).toMatchObject({ total: 1, items: [{ status: 'succeeded' }] });
  expect(await app.get('/events?type=plan&status=dead_lettered')).toMatchObject({ total: 0, items: [] });
});

test('a write that is too slow for the local activity goes on as a normal one, without being sent twice', async () => {
  const held = latch();
  hub.intercept(() => held.promise);
  const key = await app.send('app', contact('slow'));
  await app.reaches(key, 'processing');
  held.resolve();
  expect(await app.settled(key)).toMatchObject({ status: 'succeeded', attempt_count: 1 });
  expect(callsFor('slow')).toHaveLength(1);
});

test("what the CRM says about a person's value reaches the dead letter but not the logs", async () => {
  const event = await app.deliver('app', fromApp({ type: 'contact', id: 'odd', email: 'not-an-address' }));
  expect(event.error.message).toContain('not-an-address');
  await expect
    .poll(() => app.logs())
    .toContainEqual(expect.objectContaining({ key: event.key, status: 'dead_lettered' }));
  expect(app.output()).not.toContain('not-an-address');
  expect(app.output()).not.toContain(hub.token);
});
