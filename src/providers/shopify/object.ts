import { type Json, listAt, textAt } from '../../base/values/json.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';

const CUSTOMER = { type: 'customer', paths: ['id', 'customer_id', 'customerId', 'admin_graphql_api_customer_kept_id'] };

/** Bodies that may have no `id` of their own, by topic or else by the topic's resource. The first path with a value counts. */
const PLACES = new Map([
  ['orders/edited', { type: 'order_edit', paths: ['order_edit.id'] }],
  ['customers/data_request', { type: 'data_request', paths: ['data_request.id'] }],
  ['customers/redact', { type: 'customer', paths: ['customer.id'] }],
  ['shop/redact', { type: 'shop', paths: ['shop_id'] }],
  ['checkouts', { type: 'checkout', paths: ['id', 'token'] }],
  [
    'fulfillment_orders',
    { type: 'fulfillment_order', paths: ['id', 'fulfillment_order.id', 'original_fulfillment_order.id'] },
  ],
  ['customer', CUSTOMER],
  ['customers', CUSTOMER],
  ['customers_marketing_consent', CUSTOMER],
  ['customers_email_marketing_consent', CUSTOMER],
]);

export function shopifyObject(topic: string, body: Json): ProviderEvent['object'] {
  const [resource = ''] = topic.toLowerCase().split(/[/.]/);
  const singular = resource.replace(/ies$/, 'y').replace(/s$/, '');
  const { type, paths } = PLACES.get(topic) ?? PLACES.get(resource) ?? { type: singular, paths: ['id'] };
  const fallbacks = ['admin_graphql_api_id', `query_variables.${type}Id`];
  const id = type === 'inventory_level' ? inventoryLevelId(body) : idAt(body, [...paths, ...fallbacks]);
  return { type, id, customerId: type === 'customer' ? id : idAt(body, ['customer.id', 'customer_id']) };
}

/** `variants` holds only the first 100, while `variant_gids` names them all. */
export function hasMoreVariants(product: Json): boolean {
  return listAt(product, 'variant_gids').length > listAt(product, 'variants').length;
}

/** A global ID is cut to its number, so that an object has one ID in all its topics. An `id` stays as it was sent. */
function idAt(body: Json, paths: string[]): string | undefined {
  const path = paths.find((one) => textAt(body, one) !== undefined);
  const id = path && textAt(body, path);
  return path === 'id' ? id : id?.replace(/^gid:\/\/shopify\/\w+\/(\d+)$/, '$1');
}

function inventoryLevelId(body: Json): string | undefined {
  const [item, location] = [textAt(body, 'inventory_item_id'), textAt(body, 'location_id')];
  return item && location ? `${item}:${location}` : undefined;
}
