import { z } from 'zod';
import { isObject, type Json, listAt } from '../../base/values/json.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { callProvider, ProviderApiError, replyFailure } from '../shared/api.js';
import { readReply, time } from '../shared/list-replies.js';
import { orderEvent } from './order.js';

export interface MiraklApi {
  baseUrl: string;
  authorization: string;
  shopId?: string;
}

const PAGE_SIZE = 100;
const OVERLAP = 5;

const row = z.object({ order_id: z.string().min(1), created_date: time, last_updated_date: time });
type Row = z.output<typeof row>;
const orderList = z.object({ orders: z.array(row), total_count: z.int().nonnegative() });

/** `last` is the row that ended the page before. */
const position = z.object({ offset: z.int(), last: row.optional() });

/** Whether a page starts no later than `last`, so that no order lies unseen between the two. */
function joins(rows: Row[], last: Row): boolean {
  if (rows.some(({ order_id }) => order_id === last.order_id)) return true;
  return rows[0] !== undefined && Date.parse(rows[0].created_date) < Date.parse(last.created_date);
}

/** One call of OR11. */
export async function askForOrders(
  api: MiraklApi,
  parameters: Record<string, string>,
): Promise<{ orders: Row[]; total: number; events: ProviderEvent[] }> {
  const query = new URLSearchParams({
    ...parameters,
    max: String(PAGE_SIZE),
    ...(api.shopId !== undefined && { shop_id: api.shopId }),
  });
  const reply = await callProvider({
    method: 'GET',
    url: `${api.baseUrl}/api/orders?${query}`,
    headers: { Authorization: api.authorization, Accept: 'application/json' },
  });
  if (reply.status !== 200) throw replyFailure('Mirakl', reply, 'orders');
  const { orders, total_count: total } = readReply(orderList, reply.json, 'Mirakl', 'orders');
  return { orders, total, events: listAt(reply.json, 'orders').filter(isObject).map(orderEvent) };
}

/**
 * OR11 pages by offset, in order of creation, so an order that leaves the list pulls an unseen one back into a page
 * already read. With `end_update_date` every update would do that. Without it updates only add rows, which repeats
 * some. For rows that vanish all the same, pages overlap, and one that does not join the last is read from further back.
 */
export async function pageOfOrders(
  api: MiraklApi,
  filter: Record<string, string>,
  cursor: Json | undefined,
): Promise<{ events: ProviderEvent[]; next: Json | undefined; fraction?: number }> {
  const { offset, last } = position.parse(cursor ?? { offset: 0 });
  const paging = { sort: 'dateCreated', order: 'asc', offset: String(offset) };
  const { orders, total, events } = await askForOrders(api, { ...filter, ...paging });
  const end = offset + orders.length;
  // It takes two rows both to overlap and to advance.
  if (end < total && orders.length < 2) {
    throw new ProviderApiError(`Mirakl counted ${total} orders, but its list stopped after ${end}`);
  }
  if (offset > 0 && last !== undefined && !joins(orders, last)) {
    return { events: [], next: { offset: Math.max(0, Math.min(offset, total) - PAGE_SIZE + OVERLAP), last } };
  }
  // Rows up to `last` were listed before, or have changed since the run began and belong to the next one.
  const seen = orders.findIndex(({ order_id }) => order_id === last?.order_id) + 1;
  const unseen = events.slice(seen);
  const final = orders.at(-1);
  if (end >= total || final === undefined) return { events: unseen, next: undefined, fraction: 1 };
  const next = { offset: end - Math.min(OVERLAP, orders.length - 1), last: final };
  return { events: unseen, next, fraction: end / total };
}
