import { z } from 'zod';
import { instantToMs, parseInstant } from '../../base/values/instant.js';
import { valueAt } from '../../base/values/json.js';
import { parseJson } from '../../base/values/parse-json.js';
import type { Lister } from '../../core/adapters/lister.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { failureOf, ProviderApiError } from '../shared/api.js';
import { changeId } from '../shared/derived-id.js';
import { readReply } from '../shared/list-replies.js';
import { type AdminApi, queryShopify } from './graphql.js';
import { shopifyObject } from './object.js';
import { RESOURCES } from './resources.js';
import { localTimeIn } from './values.js';

/** Without the scope `read_all_orders`, older orders are left out with no error. */
const ORDER_MEMORY_MS = 60 * 86_400_000;

/** In the order in which they are listed: an order may wait for its customer or product. */
export const pollable = z.enum(['customers', 'products', 'orders']);
type Pollable = z.output<typeof pollable>;

interface Options extends AdminApi {
  poll: Pollable[];
  readAllOrders: boolean;
  shops: string[] | undefined;
}

const position = z.object({ resource: pollable, after: z.string().nullable() });

const timeZone = z.string().transform((zone, context) => {
  try {
    return localTimeIn(zone);
  } catch {
    context.addIssue('is not a time zone');
    return z.NEVER;
  }
});

const shopReply = z.object({ shop: z.object({ myshopifyDomain: z.string().toLowerCase(), ianaTimezone: timeZone }) });

const pageInfo = z.union([
  z.object({ hasNextPage: z.literal(false) }),
  z.object({ hasNextPage: z.literal(true), endCursor: z.string().nullable() }),
]);

const queryFor = (name: Pollable): string => `query Changed($after: String, $filter: String!) {
  shop { myshopifyDomain ianaTimezone }
  page: ${name}(first: ${RESOURCES[name].pageSize}, after: $after, sortKey: UPDATED_AT, query: $filter) {
    nodes { ${RESOURCES[name].fields} }
    pageInfo { hasNextPage endCursor }
  }
}`;

function objectEvent(type: string, members: object, shop: string): ProviderEvent {
  const body = Buffer.from(JSON.stringify(members));
  const json = parseJson(body);
  const object = shopifyObject(type, json);
  const occurredAt = parseInstant(valueAt(json, 'updated_at'));
  // A polled product has all of its variants or none.
  const context = { shop, test: false, ...(object?.type === 'product' && { moreVariants: false }) };
  return { id: changeId(type, object?.id ?? '', occurredAt, json), type, occurredAt, object, context, body };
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

export function shopifyLister({ poll, readAllOrders, shops, ...api }: Options): Lister {
  const names = pollable.options.filter((name) => poll.includes(name));
  return {
    memoryMs: poll.includes('orders') && !readAllOrders ? ORDER_MEMORY_MS : undefined,
    async page({ sinceMs, untilMs }, cursor) {
      const { resource, after } = position.parse(cursor ?? { resource: names[0], after: null });
      // No upper bound is sent, as the filter on customers may go by whole days. The sort shows where the window ends.
      const filter = `updated_at:>='${new Date(sinceMs).toISOString().slice(0, 19)}Z'`;
      const { data, pauseMs } = await queryShopify(api, queryFor(resource), { after, filter }, resource);

      const { shop } = readReply(shopReply, data, 'Shopify', resource);
      if (shops && !shops.includes(shop.myshopifyDomain)) {
        const message = `The source's ${api.access.option} and baseUrl lead to ${shop.myshopifyDomain}, which is not in its "shop"`;
        throw new ProviderApiError(message, { permanent: true });
      }
      const { topic, body } = RESOURCES[resource];
      const pageReply = z.object({ page: z.object({ nodes: z.array(body(shop.ianaTimezone)), pageInfo }) });
      const { page } = readReply(pageReply, data, 'Shopify', resource);
      const events = page.nodes.map((node) => objectEvent(topic, node, shop.myshopifyDomain));
      const items = events.map((event) => ({ kind: 'object' as const, event }));

      const last = events.at(-1)?.occurredAt;
      const reachedMs = last === undefined ? sinceMs : instantToMs(last);
      const done = names.indexOf(resource);
      if (!page.pageInfo.hasNextPage || reachedMs > untilMs) {
        const following = names[done + 1];
        const next = following && { resource: following, after: null };
        return { items, next, fraction: (done + 1) / names.length, pauseMs };
      }
      const { endCursor } = page.pageInfo;
      if (endCursor === null || endCursor === after) {
        throw new ProviderApiError(`Shopify said that there are more ${resource}, but gave no way to reach them`);
      }
      const part = Math.max(0, reachedMs - sinceMs) / Math.max(1, untilMs - sinceMs);
      return { items, next: { resource, after: endCursor }, fraction: (done + part) / names.length, pauseMs };
    },
  };
}
