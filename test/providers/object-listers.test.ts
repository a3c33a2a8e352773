import fc from 'fast-check';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { parseJson } from '../../src/base/values/parse-json.js';
import { MIRAKL_KEY, miraklOrder, startMirakl } from '../doubles/mirakl.js';
import {
  customerNode,
  lineItemNode,
  orderNode,
  productNode,
  SHOPIFY_TOKEN,
  startShopify,
  usd,
} from '../doubles/shopify.js';
import { sourceOf } from './inbound.js';

const [BEFORE, AT, LATER] = ['2026-11-30T00:00:00Z', '2026-12-01T12:00:00Z', '2026-12-03T00:00:00Z'];
const WINDOW = { sinceMs: Date.parse('2026-12-01'), untilMs: Date.parse('2026-12-02') };
const [shop, market] = await Promise.all([startShopify(), startMirakl()]);
afterAll(() => Promise.all([shop.close(), market.close()]));
beforeEach(() => {
  Object.assign(shop, { orders: [], customers: [], products: [], available: 2000 }).intercept();
  Object.assign(market, { orders: [], authorization: `Bearer ${MIRAKL_KEY}` }).intercept();
});

const listerOf = (provider, apiKey, baseUrl) => (more) =>
  sourceOf({ provider, secrets: ['s'], apiKey, baseUrl, ...more }).adapter.lister;
const shopify = listerOf('shopify', SHOPIFY_TOKEN, shop.url);
const mirakl = listerOf('mirakl', MIRAKL_KEY, market.url);
const many = (length, make) => Array.from({ length }, (_, index) => make(index + 1));
const failure = (lister) =>
  lister.page(WINDOW, undefined).then(
    () => expect.unreachable(),
    (error) => ({ message: error.message, ...error.details }),
  );

async function listAll(lister, betweenPages = () => {}) {
  const events = [];
  let cursor;
  do {
    const page = await lister.page(WINDOW, cursor);
    events.push(...page.items.map(({ event }) => ({ ...event, body: parseJson(event.body) })));
    cursor = page.next;
    betweenPages();
  } while (cursor !== undefined);
  return events;
}

describe.each([
  ['Shopify', shopify, shop],
  ['Mirakl', mirakl, market],
])('%s', (_, lister, double) => {
  test('a bad credential fails for good, and is not quoted', async () => {
    const failed = await failure(lister({ apiKey: 'wrong-key' }));
    expect(failed).toMatchObject({ permanent: true, httpStatus: 401, message: expect.stringContaining('apiKey') });
    expect(failed.message).not.toContain('wrong-key');
  });

  test.each([
    [
      { status: 429, headers: { 'retry-after': '7' } },
      { permanent: false, retryAfterMs: 7000 },
    ],
    [{ status: 503 }, { permanent: false }],
    ['drop', { permanent: false }],
    [{ status: 200, body: '<html>' }, { permanent: true }],
    [{ status: 200, body: { data: {}, orders: [] } }, { permanent: true }],
  ])('the reply %j is a failure with %j', async (reply, details) => {
    double.intercept(() => reply);
    expect(await failure(lister())).toMatchObject(details);
  });

  test('there is no lister without a key or an address', () => {
    expect([lister({ apiKey: undefined }), lister({ baseUrl: undefined })]).toEqual([undefined, undefined]);
  });

  test('a window with no changes is empty', async () => expect(await listAll(lister())).toEqual([]));
});

describe('Shopify', () => {
  test('every page of each polled resource is listed, customers first', async () => {
    shop.orders = [...many(25, (n) => orderNode(n, AT)), orderNode(99, BEFORE)];
    shop.customers = many(101, (n) => customerNode(n, AT));
    shop.products = many(16, (n) => productNode(n, AT));
    const events = await listAll(shopify());
    expect(events.map(({ type }) => type)).toEqual([
      ...Array(101).fill('customers/update'),
      ...Array(25).fill('orders/updated'),
    ]);
    expect(new Set(events.map(({ id }) => id)).size).toBe(126);
    const products = await listAll(shopify({ poll: ['products'], apiVersion: '2026-07' }));
    expect(products).toHaveLength(16);
    expect(products[0]).toMatchObject({
      type: 'products/update',
      body: { status: 'active', product_type: 'Cups', variants: [{ id: 5, price: '199.00' }] },
    });
    expect(shop.calls.at(-1).path).toBe('/admin/api/2026-07/graphql.json');
  });

  test('an order has the spelling of its webhook', async () => {
    shop.orders = [
      orderNode('820982911946154508', AT, {
        customer: customerNode(7, AT),
        displayFinancialStatus: 'PARTIALLY_PAID',
        totalTaxSet: usd('100.0', 'JPY'),
        totalDiscountsSet: usd('1.5', 'KWD'),
      }),
    ];
    expect(await listAll(shopify())).toMatchObject([
      {
        occurredAt: BigInt(Date.parse(AT)) * 1_000_000n,
        object: { type: 'order', id: '820982911946154508', customerId: '7' },
        context: { shop: 'example.myshopify.com' },
        body: {
          id: '820982911946154508',
          updated_at: '2026-12-01T07:00:00-05:00',
          processed_at: '2026-06-30T20:00:00-04:00',
          financial_status: 'partially_paid',
          fulfillment_status: null,
          tags: 'gift, vip',
          total_price: '398.00',
          total_tax: '100',
          total_discounts: '1.500',
          customer: { id: 7, email: 'c7@example.com', state: 'enabled' },
          line_items: [{ id: 1, price: '199.00', quantity: 2 }],
        },
      },
    ]);
  });

  test('a half-fetched list and a status that webhooks lack are left out', async () => {
    shop.orders = [orderNode(1, AT, { lineItems: many(21, lineItemNode), displayFulfillmentStatus: 'ON_HOLD' })];
    const [{ body }] = await listAll(shopify());
    expect(['id', 'line_items', 'fulfillment_status'].filter((name) => name in body)).toEqual(['id']);
  });

  test('an ID lasts until the object changes, even within a second', async () => {
    shop.orders = [orderNode(1, AT)];
    const [[first], [again]] = [await listAll(shopify()), await listAll(shopify())];
    shop.orders[0].note = 'Changed';
    expect(again.id).toBe(first.id);
    expect((await listAll(shopify()))[0].id).not.toBe(first.id);
  });

  test('the cost of a query sets the pause after it, and the wait when it is throttled', async () => {
    expect((await shopify().page(WINDOW, undefined)).pauseMs).toBe(0);
    shop.available = 706;
    expect((await shopify().page(WINDOW, undefined)).pauseMs).toBe(1000);
    shop.available = 203;
    expect(await failure(shopify())).toEqual({ message: expect.stringContaining('throttled'), retryAfterMs: 2000 });
  });

  test.each([
    ['ACCESS_DENIED', true],
    ['INTERNAL_SERVER_ERROR', false],
  ])('data beside the error %s is not used', async (code, permanent) => {
    shop.intercept(async (_, handle) => ({
      status: 200,
      body: { ...(await handle()).body, errors: [{ message: 'No email', extensions: { code } }] },
    }));
    expect(await failure(shopify())).toMatchObject({ permanent, message: expect.stringContaining('No email') });
  });

  test('an empty page that says there is more is not the end', async () => {
    const emptyPage = (endCursor) => () => ({
      status: 200,
      body: { data: { shop: shop.shop, page: { nodes: [], pageInfo: { hasNextPage: true, endCursor } } } },
    });
    shop.intercept(emptyPage('c2'));
    expect((await shopify().page(WINDOW, undefined)).next).toEqual({ resource: 'customers', after: 'c2' });
    shop.intercept(emptyPage(null));
    expect(await failure(shopify())).toEqual({ message: expect.stringContaining('more customers') });
  });

  test('listing stops at the first page past the window', async () => {
    shop.orders = many(35, (n) => orderNode(n, n <= 12 ? AT : LATER));
    expect(await listAll(shopify())).toHaveLength(20);
  });

  test('only orders have the 60-day limit, and read_all_orders lifts it', () => {
    const limits = [{}, { poll: ['customers'] }, { readAllOrders: true }].map((more) => shopify(more).memoryMs);
    expect(limits).toEqual([60 * 86_400_000, undefined, undefined]);
  });

  test('one shop stands in for baseUrl, and the objects of another shop are refused', async () => {
    expect(shopify({ baseUrl: undefined, shop: 'a.myshopify.com' })).toBeDefined();
    expect(shopify({ baseUrl: undefined, shop: ['a.myshopify.com', 'b.myshopify.com'] })).toBeUndefined();
    expect(await failure(shopify({ shop: 'a.myshopify.com' }))).toMatchObject({
      permanent: true,
      message: expect.stringContaining('example.myshopify.com'),
    });
  });
});

describe('Mirakl', () => {
  test("a seller's bare key lists the changed orders of its shop, whole", async () => {
    market.authorization = MIRAKL_KEY;
    market.orders = [miraklOrder(1, AT), miraklOrder(2, BEFORE), miraklOrder(3, AT, { shop_id: 8 })];
    expect(await listAll(mirakl({ apiKeyScheme: 'bare', shopId: 7 }))).toMatchObject([
      { type: 'order', body: market.orders[0] },
    ]);
  });

  test('no order is skipped, however others change or vanish between pages', async () => {
    const lister = mirakl();
    const shift = fc.record({ vanish: fc.boolean(), from: fc.nat(300), count: fc.nat(150) });
    const property = fc.asyncProperty(fc.array(shift, { maxLength: 4 }), async (shifts) => {
      market.orders = many(450, (n) => miraklOrder(n, n % 4 === 0 ? BEFORE : AT));
      const due = new Set(market.orders.filter((order) => order.last_updated_date === AT));
      const pending = [...shifts];
      const events = await listAll(lister, () => {
        const { vanish, from, count } = pending.shift() ?? { from: 0, count: 0 };
        if (vanish) for (const order of market.orders.splice(from, count)) due.delete(order);
        else for (const order of market.orders.slice(from, from + count)) order.last_updated_date = LATER;
      });
      const listed = new Set(events.map(({ object }) => object.id));
      expect([...due].filter(({ order_id }) => !listed.has(order_id))).toEqual([]);
    });
    await fc.assert(property, { seed: 7, numRuns: 25 });
  });

  test('an empty page short of the count is asked for again', async () => {
    market.intercept(() => ({ status: 200, body: { orders: [], total_count: 3 } }));
    expect(await failure(mirakl())).toEqual({ message: 'Mirakl counted 3 orders, but its list stopped after 0' });
  });

  test('an order without a readable time is an error that names the place', async () => {
    market.intercept(() => ({ status: 200, body: { orders: [miraklOrder(1, 'soon')], total_count: 1 } }));
    expect(await failure(mirakl())).toMatchObject({
      permanent: true,
      message: expect.stringContaining('orders.0.last_updated_date'),
    });
  });
});
