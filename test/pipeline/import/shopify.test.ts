import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { parseJson } from '../../../src/base/values/parse-json.js';
import {
  customerNode,
  lineItemNode,
  orderNode,
  productNode,
  refundNode,
  SHOPIFY_TOKEN,
  startShopify,
  transactionNode,
  usd,
} from '../../doubles/shopify.js';
import { sourceOf } from '../../providers/inbound.js';
import { startPipeline } from '../../support/pipeline.js';

/** Second 100 of the pipeline's clock. */
const AT = '2026-01-01T00:01:40Z';
const shop = await startShopify();
const { scopes } = shop;
afterAll(() => shop.close());
beforeEach(() => {
  Object.assign(shop, { orders: [], customers: [], products: [], available: 2000, scopes }).intercept();
});

const source = { provider: 'shopify', secrets: ['s'], apiKey: SHOPIFY_TOKEN, baseUrl: shop.url };
const { importer, lister } = sourceOf(source).adapter;
const many = (length, make) => Array.from({ length }, (_, index) => make(index + 1));
const bodyOf = ({ event }) => parseJson(event.body);
const poll = async () =>
  (await lister.page({ sinceMs: 0, untilMs: Date.now() }, { resource: 'orders', after: null })).items;
const route = (events, record, fields, more) => ({ source: 'shop', events, record, key: 'body.id', fields, ...more });

async function start() {
  const app = await startPipeline({
    sources: { shop: source },
    records: { contact: {}, order: {}, line: {}, payment: {}, product: {} },
    routes: [
      route(['customers/create'], 'contact', { name: 'body.first_name', tags: 'body.tags' }, { key: '"c:" & body.id' }),
      route(['products/*'], 'product', { variants: '$count(body.variants)' }),
      route(
        ['orders/create', 'orders/updated'],
        'order',
        { refunded: '$sum([0, body.refunds.transactions.$number(amount)])' },
        { parent: { record: 'contact', key: '"c:" & body.customer.id', wait: '50ms', onTimeout: 'fetch' } },
      ),
      route(
        ['orders/updated'],
        'line',
        { n: 'item.current_quantity' },
        { each: 'body.line_items', key: 'item.id', parent: { record: 'order', key: 'body.id' } },
      ),
      route(['orders/paid'], 'payment', { amount: 'body.total_price' }),
    ],
  });
  onTestFinished(() => app.close());
  return { app, fields: (record, key) => app.store.records.fieldsOf(app.store.db, record, key) };
}

test('every object goes down the routes of its topics with its lists whole, and a second run changes nothing', async () => {
  const { app, fields } = await start();
  shop.customers = many(101, (n) => customerNode(n, AT));
  const [variant] = productNode(1, AT).variants;
  shop.products = [productNode(1, AT, { variants: many(51, (n) => ({ ...variant, id: `${variant.id}${n}` })) })];
  shop.orders = many(11, (n) => orderNode(n, AT, { customer: shop.customers[100], lineItems: [] }));
  shop.orders[1].displayFinancialStatus = 'PENDING';
  shop.orders[10].lineItems = many(121, (n) => lineItemNode(n, { currentQuantity: 1 }));
  shop.orders[10].refunds = [
    refundNode(1, '5.0'),
    refundNode(2, '', { transactions: many(4, () => transactionNode('1.5')) }),
  ];

  expect(await app.import('shop')).toMatchObject({ listed: 113, failed: 0, waiting: 0, unchanged: 0, warnings: [] });
  expect(await fields('contact', 'c:101')).toEqual({ name: 'Ada' });
  expect(await fields('product', '1')).toEqual({ variants: 51 });
  expect(await fields('order', '11')).toEqual({ refunded: 11 });
  expect(await fields('line', '121')).toEqual({ n: 1 });
  expect([await fields('payment', '1'), await fields('payment', '2')]).toEqual([{ amount: '398.00' }, undefined]);
  expect(await app.import('shop')).toMatchObject({ listed: 113, unchanged: 113 });
});

test('an object is as old as its last change, and leaves alone what it does not have', async () => {
  const { app, fields } = await start();
  const webhook = (second, id) =>
    app.send('customers/create', second, { id, first_name: 'Sent', tags: 'vip' }, { source: 'shop' });
  shop.customers = many(3, (n) => customerNode(n, AT));
  await Promise.all([webhook(101, 1), webhook(99, 2)]);
  await app.import('shop');
  await webhook(99, 3);
  expect(await Promise.all(many(3, (n) => fields('contact', `c:${n}`)))).toEqual([
    { name: 'Sent', tags: 'vip' },
    { name: 'Ada', tags: 'vip' },
    { name: 'Ada', tags: 'vip' },
  ]);
});

test('a missing customer is fetched', async () => {
  const { app, fields } = await start();
  shop.customers = [customerNode(7, AT)];
  const order = (id) => app.send('orders/create', 200, { id, customer: { id } }, { source: 'shop' });
  await order(7);
  expect([await fields('contact', 'c:7'), await fields('order', '7')]).toEqual([{ name: 'Ada' }, { refunded: 0 }]);
  expect((await order(8)).error).toMatchObject({ category: 'parent_missing' });
});

test('a fetch takes the digits at the end of a key, and gives what the list does', async () => {
  shop.orders = [orderNode('820982911946154508', AT, { lineItems: many(21, lineItemNode) })];
  const [listed] = (await importer.page('orders')).snapshots;
  expect(await importer.fetch('orders', 'shop-2:820982911946154508', { shop: 'example.myshopify.com' })).toEqual(
    listed,
  );
  expect(await importer.fetch('orders', '820982911946154508', { shop: 'other.myshopify.com' })).toBeUndefined();
  for (const key of ['a@example.com', '0', '9'.repeat(20), '5'])
    expect(await importer.fetch('orders', key)).toBeUndefined();
});

test("a guest's order has its webhook's members, and a refund is in the currency that was paid", async () => {
  const amountSet = { ...usd('10.0'), presentmentMoney: { amount: '1500.0', currencyCode: 'JPY' } };
  const refunds = [refundNode(9, '', { transactions: [transactionNode('', { amountSet })] })];
  shop.orders = [orderNode(1, AT, { email: null, displayFinancialStatus: null, refunds })];
  const body = bodyOf((await importer.page('orders')).snapshots[0]);
  expect(body).toMatchObject({ email: '', contact_email: null, customer: null, financial_status: null });
  expect(body.refunds).toEqual([
    {
      id: 9,
      admin_graphql_api_id: 'gid://shopify/Refund/9',
      order_id: 1,
      note: null,
      created_at: '2026-07-01T20:00:00-04:00',
      processed_at: '2026-07-01T20:00:00-04:00',
      transactions: [{ kind: 'refund', status: 'success', amount: '1500', currency: 'JPY' }],
    },
  ]);
  expect(bodyOf((await poll())[0]).refunds).toEqual(body.refunds);
});

test('a poll leaves out refunds that it has only in part, and its ID is that of earlier releases', async () => {
  const refunds = [refundNode(1, '', { transactions: many(4, () => transactionNode('1.0')) })];
  shop.orders = [orderNode(1, AT, { refunds }), orderNode(2, AT, { refunds: [refundNode(2, '1.0')] })];
  const [cut, whole] = await poll();
  expect(bodyOf(cut)).not.toHaveProperty('refunds');
  expect(whole.event.id).toBe('orders/updated:2:2026-01-01T00:01:40.000Z:86a803713aab7f74');
});

const begun = [lineItemNode(1, { unfulfilledQuantity: 1 })];
test.each([
  [{ displayFinancialStatus: 'AUTHORIZED' }, null, []],
  [{ displayFulfillmentStatus: 'FULFILLED' }, 'fulfilled', ['fulfilled', 'paid']],
  [{ displayFinancialStatus: 'REFUNDED', cancelledAt: AT }, null, ['cancelled', 'paid']],
  [{ displayFulfillmentStatus: 'ON_HOLD' }, null, ['paid']],
  [{ displayFulfillmentStatus: 'ON_HOLD', lineItems: begun }, 'partial', ['partially_fulfilled', 'paid']],
])('the topics of order %#', async (more, fulfillment, topics) => {
  shop.orders = [orderNode(1, AT, more)];
  const [snapshot] = (await importer.page('orders')).snapshots;
  expect(bodyOf(snapshot).fulfillment_status).toBe(fulfillment);
  expect(snapshot.impliedTypes).toEqual([...topics, 'create'].map((topic) => `orders/${topic}`));
});

test('pages go from the oldest, whatever changes or is deleted between them', async () => {
  shop.orders = many(20, (n) => orderNode(21 - n, AT));
  const first = await importer.page('orders');
  shop.orders = many(20, (n) => orderNode(n, `2026-02-01T00:00:${40 - n}Z`)).slice(10);
  const second = await importer.page('orders', first.next);
  expect([...first.snapshots, ...second.snapshots].map((one) => bodyOf(one).id)).toEqual(many(20, (n) => n));
  expect([first.fraction, second.fraction, second.next]).toEqual([0.5, 1, undefined]);
});

test('an order that is deleted while its lines are read is left out', async () => {
  shop.orders = [orderNode(1, AT, { lineItems: many(21, lineItemNode) }), orderNode(2, AT)];
  shop.intercept(({ body }, handle) => {
    if (body.variables.id) shop.orders.shift();
    return handle();
  });
  expect((await importer.page('orders')).snapshots.map((one) => bodyOf(one).id)).toEqual([2]);
});

test('the rest of a list waits out a throttle, and the next page waits for what that has spent', async () => {
  shop.orders = [orderNode(1, AT, { lineItems: many(21, lineItemNode) })];
  // The rest of the lines costs 303 points, a page 913, and 100 come back each second.
  const budgets = [2000, 2000, 302, 316];
  shop.intercept((_, handle) => {
    shop.available = budgets.shift();
    return handle();
  });
  const { snapshots, pauseMs } = await importer.page('orders');
  expect([bodyOf(snapshots[0]).line_items.length, pauseMs]).toEqual([21, 9000]);
});

test('without read_all_orders, it warns that older orders are missing', async () => {
  const { app } = await start();
  shop.scopes = ['read_customers', 'read_products', 'read_orders'];
  const customer = customerNode(1, AT);
  shop.customers = [customer];
  shop.orders = [
    orderNode(1, AT, { customer, createdAt: '2020-01-01T00:00:00Z' }),
    orderNode(2, AT, { customer, createdAt: new Date().toISOString() }),
  ];
  expect(await app.import('shop')).toMatchObject({ listed: 2, warnings: [expect.stringContaining('read_all_orders')] });
});
