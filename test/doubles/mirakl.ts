import { Refusal, startServer } from './server.js';

export const MIRAKL_KEY = 'mirakl-key-for-tests';
const PARAMETERS = ['start_update_date', 'end_update_date', 'sort', 'order', 'max', 'offset', 'shop_id', 'order_ids'];

/** Three orders share each creation time. */
export const miraklOrder = (n, updated, more) => ({
  order_id: `A-${String(n).padStart(4, '0')}`,
  created_date: new Date(Date.UTC(2026, 0, 1, 0, Math.floor(n / 3))).toISOString().replace('.000', ''),
  last_updated_date: updated,
  order_state: 'SHIPPING',
  shop_id: 7,
  total_price: 19.5,
  ...more,
});

/** OR11, for an operator's bearer token or a seller's bare key. */
export async function startMirakl() {
  const market = { orders: [], authorization: `Bearer ${MIRAKL_KEY}` };
  const server = await startServer(({ method, path, query, headers }) => {
    if (method !== 'GET' || path !== '/api/orders') throw new Refusal(404, { message: 'Not Found' });
    if (headers.authorization !== market.authorization) throw new Refusal(401, { message: 'Unauthorized' });
    const { start_update_date: from = '1970', end_update_date: to = '9999', sort = 'dateCreated' } = query;
    const [max, offset] = [Number(query.max ?? 10), Number(query.offset ?? 0)];
    const known = Object.keys(query).every((name) => PARAMETERS.includes(name));
    if (!known || sort !== 'dateCreated' || !(max <= 100 && offset >= 0))
      throw new Refusal(400, { message: 'Bad Request' });
    const found = market.orders
      .filter(({ last_updated_date: at }) => Date.parse(at) >= Date.parse(from) && Date.parse(at) <= Date.parse(to))
      .filter((order) => query.shop_id === undefined || String(order.shop_id) === query.shop_id)
      .filter((order) => query.order_ids?.split(',').includes(order.order_id) ?? true)
      .sort((a, b) => Date.parse(a.created_date) - Date.parse(b.created_date) || a.order_id.localeCompare(b.order_id));
    if (query.order === 'desc') found.reverse();
    return { status: 200, body: { orders: found.slice(offset, offset + max), total_count: found.length } };
  });
  return Object.assign(market, server);
}
