import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { customerNode, SHOPIFY_APP, startShopify } from '../doubles/shopify.js';
import { sourceOf, withHeaders } from './inbound.js';

let shop;
beforeEach(async () => {
  shop = await startShopify();
  shop.customers.push(customerNode(1, '2026-01-02T00:00:00Z'));
});
afterEach(() => {
  vi.useRealTimers();
  return shop.close();
});

const open = (more) =>
  sourceOf({
    provider: 'shopify',
    secrets: [SHOPIFY_APP.secret],
    clientId: SHOPIFY_APP.clientId,
    baseUrl: shop.url,
    ...more,
  });
const list = ({ adapter }) => adapter.lister.page({ sinceMs: 0, untilMs: Date.now() });
const statuses = () =>
  shop.calls.splice(0).map(({ path, status }) => `${path.includes('oauth') ? 'grant' : 'query'} ${status}`);

test('one token serves all calls, and is renewed before it expires or when it is revoked', async () => {
  const source = open({ secrets: ['retired', SHOPIFY_APP.secret] });
  const pages = await Promise.all([list(source), list(source)]);
  expect(pages.map(({ items }) => items.length)).toEqual([1, 1]);
  expect(statuses()).toEqual(['grant 400', 'grant 200', 'query 200', 'query 200']);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 23 * 3_600_000 });
  await list(source);
  expect(statuses()).toEqual(['grant 200', 'query 200']);
  shop.tokens.clear();
  await list(source);
  expect(statuses()).toEqual(['query 401', 'grant 200', 'query 200']);
});

test('a refused grant fails for good with its cause, and an outage does not', async () => {
  const failure = (more) =>
    list(open(more)).then(expect.unreachable, ({ message, details }) => [details.permanent, message]);
  const wrong = await failure({ secrets: ['first-wrong', 'second-wrong'] });
  expect(wrong).toEqual([true, expect.stringMatching(/invalid_request.*clientId.*secrets/)]);
  expect(wrong[1]).not.toContain('-wrong');
  shop.isInstalled = false;
  expect(await failure({ secrets: ['retired', SHOPIFY_APP.secret] })).toEqual([
    true,
    expect.stringContaining('Install the app'),
  ]);
  shop.intercept(() => ({ status: 503 }));
  expect(await failure()).toEqual([false, expect.stringContaining('503')]);
});

test('denied customer data is not blamed on scopes, by a run or by the live check', async () => {
  expect(await open().adapter.inspect()).toEqual([]);
  shop.hasCustomerData = false;
  await expect(list(open())).rejects.toThrow('Settings > Access requests');
  expect(await open().adapter.inspect()).toEqual([expect.stringMatching(/^(?!.*scopes).*protected customer data/)]);
});

const gid = (kind, id) => `gid://shopify/${kind}/${id}`;
function receive(type, body, headers) {
  const source = open();
  return source.receive(withHeaders(source.sign(JSON.stringify(body), { type }), headers));
}

test.each([
  ['checkouts/update', { token: 'abc', customer: { id: 7 } }, 'checkout', 'abc', '7'],
  ['companies/update', { admin_graphql_api_id: gid('Company', 3) }, 'company', '3'],
  ['company_locations/create', { admin_graphql_api_id: gid('CompanyLocation', 4) }, 'company_location', '4'],
  [
    'fulfillment_orders/placed_on_hold',
    { fulfillment_order: { id: gid('FulfillmentOrder', 5) } },
    'fulfillment_order',
    '5',
  ],
  [
    'fulfillment_orders/moved',
    { original_fulfillment_order: { id: gid('FulfillmentOrder', 5) } },
    'fulfillment_order',
    '5',
  ],
  ['customer.tags_added', { customerId: gid('Customer', 7) }, 'customer', '7', '7'],
  ['customers_email_marketing_consent/update', { customer_id: 7 }, 'customer', '7', '7'],
  ['customers_marketing_consent/update', { id: 7 }, 'customer', '7', '7'],
  ['Product/update', { query_variables: { productId: gid('Product', 9) } }, 'product', '9'],
])('%s names its object', (topic, body, type, id, customerId) => {
  expect(receive(topic, body).object).toEqual({ type, id, customerId });
});

test('the context says whether a delivery is a test, and whether variants were left out', () => {
  expect(receive('orders/create', { id: 1 }).context.test).toBe(false);
  expect(receive('orders/create', { id: 1 }, { 'X-Shopify-Test': 'true' }).context.test).toBe(true);
  const product = (count) => ({ id: 1, variants: Array(100).fill({}), variant_gids: Array(count).fill({}) });
  expect([100, 101].map((count) => receive('products/update', product(count)).context.moreVariants)).toEqual([
    false,
    true,
  ]);
});
