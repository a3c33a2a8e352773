import { afterAll, beforeAll, expect, test } from 'vitest';
import { startServer } from '../../doubles/server.js';
import { permutations } from '../../support/changes.js';
import { configFrom } from '../../support/config.js';
import { fromApp, fromShopify, fromStripe, SOURCES, stripeEvent } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell } from '../../support/hookwell.js';

const fromStripeObject = (source, record, fields) => ({
  source,
  events: [`${record}.*`],
  record,
  key: 'body.data.object.id',
  fields,
});
const config = (baseUrl) => ({
  sources: { ...SOURCES, keyed: { ...SOURCES.stripe, apiKey: 'sk_test_1', baseUrl } },
  destinations: { crm: { ...SQLITE_CRM, retry: { delays: ['100ms'] } } },
  records: {
    invoice: { destination: 'crm', object: 'invoices', keyField: 'id' },
    customer: { destination: 'crm', object: 'customers', keyField: 'id', owners: { plan: 'keyed' } },
    order: { destination: 'crm', object: 'orders', keyField: 'id' },
    stock: { destination: 'crm', object: 'stock', keyField: 'id' },
  },
  routes: [
    fromStripeObject('stripe', 'invoice', { status: 'body.data.object.status' }),
    fromStripeObject('keyed', 'customer', { name: 'body.data.object.name', plan: 'body.data.object.plan' }),
    {
      source: 'app',
      events: ['profile'],
      record: 'customer',
      key: 'body.id',
      fields: { name: 'body.name', plan: 'body.plan' },
    },
    {
      source: 'shopify',
      events: ['orders/*'],
      record: 'order',
      key: 'body.id',
      fields: { note: 'body.note' },
      version: 'body.updated_at',
      delete: 'event.event_type = "orders/delete"',
    },
    {
      source: 'app',
      events: ['stock'],
      record: 'stock',
      key: 'body.id',
      version: 'body.version',
      fields: { level: 'body.level * 1' },
    },
  ],
});

let app;
let stripeApi;
beforeAll(async () => {
  stripeApi = await startServer(({ method, path, headers }) => {
    if (headers.authorization !== 'Bearer sk_test_1') return { status: 401, body: { error: {} } };
    const id = method === 'GET' && /^\/v1\/customers\/(\w+)$/.exec(path)?.[1];
    return id
      ? { status: 200, body: { id, object: 'customer', name: 'as Stripe holds it' } }
      : { status: 404, body: { error: {} } };
  });
  app = await startHookwell(config(stripeApi.url));
});
afterAll(() => Promise.all([app.stop(), stripeApi.close()]));

const row = (table, id) => app.rows(table).find((one) => one.id === id);
const updated_at = '2026-01-01T00:00:00-05:00';

test('open and paid in the same second end as paid, in both orders', async () => {
  for (const [n, order] of permutations([
    ['invoice.finalized', 'open', 'z'],
    ['invoice.paid', 'paid', 'a'],
  ]).entries()) {
    for (const [type, status, letter] of order) {
      const event = stripeEvent(
        type,
        { id: `in_${n}`, object: 'invoice', status },
        { id: `evt_${letter}${n}`, created: 100 },
      );
      await app.deliver('stripe', fromStripe(event));
    }
    expect(row('invoices', `in_${n}`).status).toBe('paid');
  }
});

test('a tie that the events do not settle is settled by asking Stripe, and no other event causes a request', async () => {
  const update = (name, created) =>
    fromStripe(stripeEvent('customer.updated', { id: 'cus_tie', object: 'customer', name }, { created }));
  await app.deliver('keyed', update('one', 100));
  await app.deliver('keyed', update('one', 100));
  expect(stripeApi.calls).toHaveLength(0);

  let outages = 1;
  stripeApi.intercept(() => (outages-- > 0 ? { status: 500 } : undefined));
  expect(await app.deliver('keyed', update('two', 100))).toMatchObject({ status: 'succeeded', attempt_count: 2 });
  expect(row('customers', 'cus_tie').name).toBe('as Stripe holds it');

  await app.deliver('keyed', update('later', 101));
  expect(row('customers', 'cus_tie').name).toBe('later');
  expect(stripeApi.calls).toHaveLength(2);
});

test('one nanosecond decides between Shopify events with the same version', async () => {
  await app.deliver(
    'shopify',
    fromShopify(
      'orders/updated',
      { id: 1, updated_at, note: 'second' },
      { id: 'a', at: '2026-01-01T05:00:00.728860152Z' },
    ),
  );
  await app.deliver(
    'shopify',
    fromShopify(
      'orders/updated',
      { id: 1, updated_at, note: 'first' },
      { id: 'z', at: '2026-01-01T05:00:00.728860151Z' },
    ),
  );
  expect(row('orders', '1').note).toBe('second');
});

test('the bare IDs 9007199254740992 and 9007199254740993 are two records with those keys', async () => {
  for (const id of ['9007199254740992', '9007199254740993']) {
    await app.deliver(
      'shopify',
      fromShopify('orders/create', `{"id":${id},"updated_at":"${updated_at}","note":"n${id}"}`),
    );
  }
  expect(app.rows('orders').filter((order) => order.id.length > 10)).toEqual([
    { id: '9007199254740992', note: 'n9007199254740992' },
    { id: '9007199254740993', note: 'n9007199254740993' },
  ]);
});

test('a late update revives nothing, even when a bare delete was the first event seen', async () => {
  await app.deliver('shopify', fromShopify('orders/delete', { id: 2 }, { at: '2026-01-02T00:00:00Z' }));
  const late = await app.deliver(
    'shopify',
    fromShopify('orders/updated', { id: 2, updated_at, note: 'x' }, { at: '2026-01-03T00:00:00Z' }),
  );
  expect(late).toMatchObject({ status: 'skipped', reason: 'stale' });
  expect(row('orders', '2')).toBeUndefined();
});

test('a numeric version outranks the time, and an update without one is a dead letter', async () => {
  await app.deliver('app', fromApp({ type: 'stock', id: 's', version: 10, level: 0, occurred_at: 1 }));
  await app.deliver('app', fromApp({ type: 'stock', id: 's', version: '9', level: 5, occurred_at: 2 }));
  expect((await app.deliver('app', fromApp({ type: 'stock', id: 's', level: 7 }))).error.message).toContain(
    'version: body.version gave nothing',
  );
  expect(row('stock', 's').level).toBe(0);
});

test('an expression that throws dead-letters its event, and names the route and the field', async () => {
  expect(await app.deliver('app', fromApp({ type: 'stock', id: 't', version: 1, level: 'lots' }))).toMatchObject({
    status: 'dead_lettered',
    error: { category: 'mapping', message: expect.stringContaining('route 5 (app to stock), field "level":') },
    records: [{ record: 'stock', key: 't' }],
  });
});

test('a field is written only by its owner, and the config is warned of where there is none', async () => {
  await app.deliver(
    'keyed',
    fromStripe(stripeEvent('customer.created', { id: 'cus_own', name: 'old', plan: 'gold' }, { created: 100 })),
  );
  await app.deliver('app', fromApp({ type: 'profile', id: 'cus_own', name: 'new', plan: 'free' }));
  expect(row('customers', 'cus_own')).toEqual({ id: 'cus_own', name: 'new', plan: 'gold' });
  expect(configFrom(config(stripeApi.url)).warnings).toEqual([
    expect.stringMatching(/routes\[2\]\.fields\.name: is written by both keyed and app and has no owner/),
    expect.stringMatching(/routes\[2\]\.fields\.plan: is never written from app/),
  ]);
  expect(await app.cli('check')).toMatchObject({ code: 0, stderr: expect.stringContaining('has no owner') });
});
