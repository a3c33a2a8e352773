import { Refusal, startServer } from './server.js';

export const SHOPIFY_TOKEN = 'shpat_for_tests';
export const SHOPIFY_APP = { clientId: 'client-for-tests', secret: 'client-secret-for-tests' };
const TOKEN_LIFE_S = 86_399;
const MAX_COST = 1000;
const MAX_PAGE = 250;
const ORDER_MEMORY_MS = 60 * 86_400_000;

export const usd = (amount, currencyCode = 'USD') => ({
  shopMoney: { amount, currencyCode },
  presentmentMoney: { amount, currencyCode },
});
const node = (kind, id, updatedAt) => ({
  id: `gid://shopify/${kind}/${id}`,
  createdAt: '2026-01-01T00:00:00Z',
  updatedAt,
});

export const customerNode = (id, updatedAt, more) => ({
  ...node('Customer', id, updatedAt),
  firstName: 'Ada',
  lastName: 'Byron',
  note: null,
  state: 'ENABLED',
  verifiedEmail: true,
  taxExempt: false,
  defaultEmailAddress: { emailAddress: `c${id}@example.com` },
  defaultPhoneNumber: null,
  defaultAddress: null,
  ...more,
});

export const lineItemNode = (id, more) => ({
  id: `gid://shopify/LineItem/${id}`,
  name: 'Mug - Red',
  title: 'Mug',
  sku: 'MUG',
  vendor: null,
  quantity: 2,
  currentQuantity: more?.quantity ?? 2,
  unfulfilledQuantity: more?.currentQuantity ?? more?.quantity ?? 2,
  originalUnitPriceSet: usd('199.0'),
  ...more,
});

export const transactionNode = (amount, more) => ({
  kind: 'REFUND',
  status: 'SUCCESS',
  amountSet: usd(amount),
  ...more,
});

export const refundNode = (id, amount, more) => ({
  id: `gid://shopify/Refund/${id}`,
  createdAt: '2026-07-02T00:00:00Z',
  processedAt: '2026-07-02T00:00:00Z',
  note: null,
  transactions: [transactionNode(amount)],
  ...more,
});

export const orderNode = (id, updatedAt, more) => ({
  ...node('Order', id, updatedAt),
  processedAt: '2026-07-01T00:00:00Z',
  cancelledAt: null,
  closedAt: null,
  cancelReason: null,
  name: '#1001',
  email: 'buyer@example.com',
  phone: null,
  note: null,
  tags: ['gift', 'vip'],
  test: false,
  currencyCode: 'USD',
  displayFinancialStatus: 'PAID',
  displayFulfillmentStatus: 'UNFULFILLED',
  totalPriceSet: usd('398.0'),
  currentTotalPriceSet: usd('398.0'),
  subtotalPriceSet: usd('398.0'),
  totalTaxSet: usd('0.0'),
  totalDiscountsSet: usd('0.0'),
  billingAddress: null,
  shippingAddress: null,
  customer: null,
  lineItems: [lineItemNode(1)],
  refunds: [],
  ...more,
});

export const productNode = (id, updatedAt, more) => ({
  ...node('Product', id, updatedAt),
  title: 'Mug',
  handle: 'mug',
  vendor: 'Kiln',
  productType: 'Cups',
  status: 'ACTIVE',
  tags: [],
  variants: [
    {
      id: 'gid://shopify/ProductVariant/5',
      title: 'Red',
      sku: 'MUG',
      position: 1,
      price: '199.00',
      compareAtPrice: null,
    },
  ],
  ...more,
});

const graphqlError = (code, message, extensions) =>
  new Refusal(200, { errors: [{ message, extensions: { code } }], extensions });

/** The fields between a pair of braces, whose first has been taken. */
function selection(tokens) {
  const fields = [];
  for (let name = tokens.shift(); name !== '}'; name = tokens.shift()) {
    if (name === undefined) throw graphqlError('PARSE_ERROR', 'Unexpected end of document');
    const alias = name.replace(':', '');
    if (name.endsWith(':')) name = tokens.shift();
    const pairs = tokens[0]?.startsWith('(') ? [...tokens.shift().matchAll(/(\w+): ([$\w]+)/g)] : [];
    const args = Object.fromEntries(pairs.map(([, key, value]) => [key, value]));
    fields.push({ alias, name, args, fields: tokens[0] === '{' && tokens.shift() ? selection(tokens) : undefined });
  }
  return fields;
}

/** A point for each object, and two for a connection. */
function costOf({ name, args, fields }) {
  if (!fields || name === 'pageInfo') return 0;
  const inner = fields.reduce((sum, field) => sum + costOf(field), 0);
  return args.first ? 2 + args.first * inner : 1 + inner;
}

const SORT_KEYS = {
  UPDATED_AT: ({ updatedAt, id }) => `${new Date(updatedAt).toISOString()} ${id}`,
  ID: ({ id }) => id.split('/').at(-1).padStart(20, '0'),
};

function connection(all, { first, after, sortKey, query }) {
  const since = query ? /^updated_at:>='(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ)'$/.exec(query)?.[1] : '1970';
  if (!since || (sortKey && !SORT_KEYS[sortKey])) throw graphqlError('BAD_REQUEST', 'Unknown filter or sort');
  if (first > MAX_PAGE) throw graphqlError('BAD_REQUEST', `first cannot exceed ${MAX_PAGE}`);
  const rest = all
    .map((node, place) => ({ node, key: SORT_KEYS[sortKey]?.(node) ?? String(place).padStart(9, '0') }))
    .filter(({ node, key }) => key > atob(after ?? '') && !(Date.parse(node.updatedAt) < Date.parse(since)))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  const edges = rest.slice(0, Number(first));
  return {
    nodes: edges.map(({ node }) => node),
    pageInfo: { hasNextPage: rest.length > first, endCursor: edges.length > 0 ? btoa(edges.at(-1).key) : null },
  };
}

/** Only what was selected. */
function project(value, fields, variables) {
  if (value === null || !fields) return value;
  if (Array.isArray(value)) return value.map((each) => project(each, fields, variables));
  return Object.fromEntries(
    fields.map(({ alias, name, args: written, fields }) => {
      if (!(name in value)) throw graphqlError('undefinedField', `Field '${name}' doesn't exist`);
      const args = Object.fromEntries(
        Object.entries(written).map(([key, text]) => [key, text.startsWith('$') ? variables[text.slice(1)] : text]),
      );
      const found = typeof value[name] === 'function' ? value[name](args) : value[name];
      return [alias, project(args.first ? connection(found, args) : found, fields, variables)];
    }),
  );
}

/** What a query can start from. */
function rootOf({ shop, scopes, customers, products, orders: all }) {
  const isRecent = ({ createdAt }) => Date.parse(createdAt) > Date.now() - ORDER_MEMORY_MS;
  const orders = scopes.includes('read_all_orders') ? all : all.filter(isRecent);
  const finder =
    (kind, nodes) =>
    ({ id }) => {
      const digits = new RegExp(`^gid://shopify/${kind}/(\\d+)$`).exec(id)?.[1];
      if (!digits || BigInt(digits) >= 2n ** 64n) throw graphqlError('BAD_REQUEST', `Invalid id: ${id}`);
      return nodes.find((node) => node.id === id) ?? null;
    };
  const counter =
    (nodes) =>
    ({ limit }) => ({ count: limit === 'null' ? nodes.length : Math.min(nodes.length, 10_000) });
  return {
    shop,
    currentAppInstallation: { accessScopes: scopes.map((handle) => ({ handle })) },
    customers,
    products,
    orders,
    customer: finder('Customer', customers),
    product: finder('Product', products),
    order: finder('Order', orders),
    refund: finder(
      'Refund',
      orders.flatMap(({ refunds }) => refunds),
    ),
    customersCount: counter(customers),
    productsCount: counter(products),
    ordersCount: counter(orders),
  };
}

const oauthError = (code) =>
  new Refusal(400, `<title>400 - Oauth error ${code}</title>`, { 'content-type': 'text/html' });

/**
 * The Admin GraphQL API. The bucket does not drain or refill by itself: a test sets `available`. `tokens` holds the
 * expiry of each token that was granted. Without `hasCustomerData`, a reply that would hold some is denied.
 * Without `read_all_orders` in `scopes`, orders that were placed over 60 days ago are silently left out.
 */
export async function startShopify() {
  const shop = { myshopifyDomain: 'example.myshopify.com', ianaTimezone: 'America/New_York' };
  const store = { shop, orders: [], customers: [], products: [], available: 2000 };
  store.scopes = ['read_customers', 'read_products', 'read_orders', 'read_all_orders'];
  Object.assign(store, { tokens: new Map(), isInstalled: true, hasCustomerData: true });
  let granted = 0;

  function grant({ grant_type, client_id, client_secret } = {}) {
    if (grant_type !== 'client_credentials') throw oauthError('unsupported_grant_type');
    if (client_id !== SHOPIFY_APP.clientId) throw oauthError('application_cannot_be_found');
    if (client_secret !== SHOPIFY_APP.secret) throw oauthError('invalid_request');
    if (!store.isInstalled) throw oauthError('app_not_installed');
    const access_token = `shpat_granted_${++granted}`;
    store.tokens.set(access_token, Date.now() + TOKEN_LIFE_S * 1000);
    return { status: 200, body: { access_token, scope: 'read_customers,read_orders', expires_in: TOKEN_LIFE_S } };
  }

  const server = await startServer(({ method, path, headers, body }) => {
    if (method === 'POST' && path === '/admin/oauth/access_token') return grant(body);
    if (method !== 'POST' || !/^\/admin\/api\/\d{4}-\d\d\/graphql\.json$/.test(path))
      throw new Refusal(404, { errors: 'Not Found' });
    const token = headers['x-shopify-access-token'];
    if (token !== SHOPIFY_TOKEN && !(store.tokens.get(token) > Date.now()))
      throw new Refusal(401, { errors: 'Invalid access token' });
    const fields = selection(body.query.slice(body.query.indexOf('{') + 1).match(/\([^)]*\)|[{}]|\w+:?/g));
    const requestedQueryCost = fields.reduce((sum, field) => sum + costOf(field), 0);
    if (requestedQueryCost > MAX_COST) throw graphqlError('MAX_COST_EXCEEDED', `Query cost is ${requestedQueryCost}`);
    const extensions = (currentlyAvailable) => ({
      cost: { requestedQueryCost, throttleStatus: { maximumAvailable: 2000, currentlyAvailable, restoreRate: 100 } },
    });
    if (requestedQueryCost > store.available) throw graphqlError('THROTTLED', 'Throttled', extensions(store.available));
    const data = project(rootOf(store), fields, body.variables);
    const guarded = /gid:\/\/shopify\/(Customer|Order)\//.exec(JSON.stringify(data))?.[1];
    if (guarded && !store.hasCustomerData)
      throw graphqlError('ACCESS_DENIED', `This app is not approved to access the ${guarded} object.`);
    return { status: 200, body: { data, extensions: extensions(store.available - requestedQueryCost) } };
  });
  return Object.assign(store, server);
}
