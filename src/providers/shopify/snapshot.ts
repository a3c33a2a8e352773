import { type Json, type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import { parseJson } from '../../base/values/parse-json.js';
import type { Snapshot } from '../../core/adapters/importer.js';
import { changeId } from '../shared/derived-id.js';
import { readReply } from '../shared/list-replies.js';
import { objectEvent, type Shop } from './pages.js';
import { RESOURCES } from './resources.js';

export type Kind = keyof typeof RESOURCES;

const always = (): boolean => true;
const PAID: (Json | undefined)[] = ['paid', 'partially_refunded', 'refunded'];

/** The topics that an object may have been through, the latest first. `refunds/create` has a body of another shape. */
export const IMPLIED: Record<Kind, Record<string, (body: JsonObject) => boolean>> = {
  customers: { 'customers/create': always },
  products: { 'products/create': always },
  orders: {
    'orders/cancelled': (order) => order.cancelled_at !== null,
    'orders/fulfilled': (order) => order.fulfillment_status === 'fulfilled',
    'orders/partially_fulfilled': (order) => order.fulfillment_status === 'partial',
    'orders/paid': (order) => PAID.includes(order.financial_status),
    'orders/create': always,
  },
};

/** A poll leaves out the statuses that it cannot tell. An import creates the record, which may need them. */
function fallbackStatuses(order: Json): JsonObject {
  const isBegun =
    textAt(order, 'displayFulfillmentStatus') !== 'FULFILLMENT_NOT_REQUIRED' &&
    listAt(order, 'lineItems.nodes').some(
      (line) => Number(valueAt(line, 'unfulfilledQuantity')) < Number(valueAt(line, 'currentQuantity')),
    );
  return { financial_status: null, fulfillment_status: isBegun ? 'partial' : null };
}

/** `node` is as GraphQL has it, with its lists whole. */
export function snapshotOf(kind: Kind, node: Json, { domain, local }: Shop): Snapshot {
  const { topic, body: shape } = RESOURCES[kind];
  const members = parseJson(JSON.stringify(readReply(shape(local), node, 'Shopify', kind))) as JsonObject;
  const body = { ...(kind === 'orders' && fallbackStatuses(node)), ...members };
  const event = objectEvent(topic, body, domain);
  return {
    // Not the ID of the same object when it is polled, which takes other routes.
    event: { ...event, id: `import-${changeId(topic, event.object?.id ?? '', event.occurredAt, body)}` },
    impliedTypes: Object.entries(IMPLIED[kind]).flatMap(([type, holds]) => (holds(body) ? [type] : [])),
    isPartial: true,
  };
}
