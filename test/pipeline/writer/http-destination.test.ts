import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { startService } from '../../doubles/service.js';
import { configFrom } from '../../support/config.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { latch, startHookwell, until } from '../../support/hookwell.js';

let app;
let erp;
beforeAll(async () => {
  erp = await startService();
  const settings = {
    retry: { delays: ['100ms', '100ms'] },
    timeout: '2s',
    settle: '2s',
    headers: { 'X-Tenant': 'acme' },
  };
  app = await startHookwell({
    sources: SOURCES,
    destinations: { erp: { type: 'http', url: `${erp.url}/orders`, secret: erp.secret, ...settings } },
    records: { order: { destination: 'erp', object: 'order', keyField: 'id' } },
    routes: [
      {
        source: 'app',
        events: ['*'],
        record: 'order',
        key: 'body.id',
        fields: { total: 'body.total', note: 'body.note' },
        delete: 'body.deleted',
      },
    ],
  });
});
afterEach(() => erp.intercept());
afterAll(() => Promise.all([app.stop(), erp.close()]));

const order = (id, second, more) => fromApp({ type: 'order', id, occurred_at: second, ...more });
const effectsOn = (id) => erp.effects.filter(({ data }) => data.id === id);

/** Records the Idempotency-Key of each request, and answers with `reply(handle, count)`. */
function watchKeys(reply) {
  const keys = [];
  erp.intercept(({ headers }, handle) => reply(handle, keys.push(headers['idempotency-key'])));
  return keys;
}

test('each change is one signed request with the whole record', async () => {
  erp.intercept(({ headers }) => (headers['x-tenant'] === 'acme' ? undefined : { status: 400 }));
  expect((await app.deliver('app', order('o1', 1, { total: 5 }))).records[0].crm_id).toBe('erp-o1');
  await app.deliver('app', order('o1', 2, { note: 'gift' }));
  await app.deliver('app', order('o1', 3, { deleted: true }));
  expect(effectsOn('o1')).toEqual([
    { type: 'order.upserted', timestamp: '1970-01-01T00:00:01.000Z', data: { id: 'o1', total: 5 } },
    { type: 'order.upserted', timestamp: '1970-01-01T00:00:02.000Z', data: { id: 'o1', total: 5, note: 'gift' } },
    { type: 'order.deleted', timestamp: '1970-01-01T00:00:03.000Z', data: { id: 'o1' } },
  ]);
});

test('a lost reply is repeated with the same key, takes effect once, and leaves nothing to rewrite', async () => {
  const keys = watchKeys((handle, count) => (count === 1 ? handle().then(() => 'drop') : undefined));
  expect(await app.deliver('app', order('o2', 1, { total: 5 }))).toMatchObject({
    status: 'succeeded',
    attempt_count: 2,
  });
  expect(keys).toEqual([keys[0], keys[0]]);
  expect(effectsOn('o2')).toHaveLength(1);
  expect(app.rows('hw_records', 'store.db').filter((row) => row.rewrite_at !== null)).toEqual([]);
});

test('the key stays the same after a reset', async () => {
  const keys = watchKeys((_handle, count) =>
    count === 1 ? { status: 400, body: 'closed for stocktaking' } : undefined,
  );
  const event = await app.deliver('app', order('o3', 1, { total: 5 }));
  expect(event.error).toEqual({
    category: 'validation',
    http_status: 400,
    message: 'The service answered 400: closed for stocktaking',
  });
  await app.temporal('workflow', 'reset', '-w', event.key, '--type', 'FirstWorkflowTask', '--reason', 'test');
  await app.reaches(event.key, 'succeeded');
  expect(keys).toEqual([keys[0], keys[0]]);
});

test('a request that lands after a newer one is followed by the newest state, under a new key', async () => {
  const newerLanded = latch();
  const keys = watchKeys((handle, count) => (count === 1 ? newerLanded.promise.then(handle) : undefined));
  await app.send('app', order('o4', 1, { total: 1 }));
  await until(() => keys.length > 0);
  await app.deliver('app', order('o4', 2, { total: 2 }));
  newerLanded.resolve();
  await expect.poll(() => effectsOn('o4').map(({ data }) => data.total)).toEqual([2, 1, 2]);
});

test('a redirect is not followed, and opens the circuit', async () => {
  erp.intercept(() => ({ status: 307, headers: { location: `${erp.url}/elsewhere` } }));
  const key = await app.send('app', order('o5', 1, { total: 1 }));
  await expect.poll(async () => (await app.event(key)).reason).toContain('open circuit (redirect, HTTP 307)');
  expect(erp.calls.map((call) => call.path)).not.toContain('/elsewhere');
});

test('the default retries are 1, 4, 16, 64 and 256 s, and the secret is checked', () => {
  const load = (secret) => configFrom({ sources: {}, destinations: { erp: { type: 'http', url: erp.url, secret } } });
  expect(load(erp.secret).destinations.get('erp').retryDelaysMs).toEqual([1000, 4000, 16_000, 64_000, 256_000]);
  expect(() => load('not base64!')).toThrow('destinations.erp.secret: must be "whsec_"');
});
