import { z } from 'zod';
import { instantToMs } from '../../base/values/instant.js';
import { parseJson } from '../../base/values/parse-json.js';
import type { Lister } from '../../core/adapters/lister.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { failureOf } from '../shared/api.js';
import { changeId } from '../shared/derived-id.js';
import { readReply } from '../shared/list-replies.js';
import { queryShopify, refillMs } from './graphql.js';
import { cursorAfter, objectEvent, pageInfo, SHOP, type ShopApi, shopIn } from './pages.js';
import { RESOURCES } from './resources.js';
import { PAGE_INFO } from './values.js';

/** Without the scope `read_all_orders`, older orders are left out with no error. */
const ORDER_MEMORY_MS = 60 * 86_400_000;

/** In the order in which they are listed: an order may wait for its customer or product. */
export const pollable = z.enum(['customers', 'products', 'orders']);
type Pollable = z.output<typeof pollable>;

interface Options extends ShopApi {
  poll: Pollable[];
  readAllOrders: boolean;
}

const position = z.object({ resource: pollable, after: z.string().nullable() });

const queryFor = (name: Pollable): string => `query Changed($after: String, $filter: String!) {
  ${SHOP}
  page: ${name}(first: ${RESOURCES[name].pageSize}, after: $after, sortKey: UPDATED_AT, query: $filter) {
    nodes { ${RESOURCES[name].fields} }
    ${PAGE_INFO}
  }
}`;

/** Left out of an event's ID, so that it is the one which every release gives to the same change. */
const NOT_IN_ID = ['contact_email', 'refunds', 'current_quantity'];

function polledEvent(type: string, members: object, shop: string): ProviderEvent {
  const event = objectEvent(type, members, shop);
  const values = parseJson(JSON.stringify(members, (name, value) => (NOT_IN_ID.includes(name) ? undefined : value)));
  return { ...event, id: changeId(type, event.object?.id ?? '', event.occurredAt, values) };
}

/** Reads a page of each resource: Shopify denies customer data only in a reply that would hold some. */
export async function inspectShopify(options: Options): Promise<string[]> {
  const warnings = new Set<string>();
  for (const name of options.poll) {
    const page = shopifyLister({ ...options, poll: [name] }).page({ sinceMs: 0, untilMs: Date.now() }, undefined);
    for (const warning of await failureOf(page)) warnings.add(warning);
  }
  return [...warnings];
}

export function shopifyLister({ poll, readAllOrders, ...api }: Options): Lister {
  const names = pollable.options.filter((name) => poll.includes(name));
  return {
    memoryMs: poll.includes('orders') && !readAllOrders ? ORDER_MEMORY_MS : undefined,
    async page({ sinceMs, untilMs }, cursor) {
      const { resource, after } = position.parse(cursor ?? { resource: names[0], after: null });
      // No upper bound is sent, as the filter on customers may go by whole days. The sort shows where the window ends.
      const filter = `updated_at:>='${new Date(sinceMs).toISOString().slice(0, 19)}Z'`;
      const { data, cost } = await queryShopify(api, queryFor(resource), { after, filter }, resource);
      const pauseMs = refillMs(cost);

      const shop = shopIn(data, api, resource);
      const { topic, body } = RESOURCES[resource];
      const pageReply = z.object({ page: z.object({ nodes: z.array(body(shop.local)), pageInfo }) });
      const { page } = readReply(pageReply, data, 'Shopify', resource);
      const events = page.nodes.map((node) => polledEvent(topic, node, shop.domain));
      const items = events.map((event) => ({ kind: 'object' as const, event }));

      const last = events.at(-1)?.occurredAt;
      const reachedMs = last === undefined ? sinceMs : instantToMs(last);
      const done = names.indexOf(resource);
      if (!page.pageInfo.hasNextPage || reachedMs > untilMs) {
        const following = names[done + 1];
        const next = following && { resource: following, after: null };
        return { items, next, fraction: (done + 1) / names.length, pauseMs };
      }
      const endCursor = cursorAfter(page.pageInfo, after, resource);
      const part = Math.max(0, reachedMs - sinceMs) / Math.max(1, untilMs - sinceMs);
      return { items, next: { resource, after: endCursor }, fraction: (done + part) / names.length, pauseMs };
    },
  };
}
