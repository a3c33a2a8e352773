import { type Json, textAt } from '../../base/values/json.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';

/** Topics whose body has no `id` of its own. */
const NESTED_OBJECTS = new Map([
  ['orders/edited', { type: 'order_edit', path: 'order_edit.id' }],
  ['customers/data_request', { type: 'data_request', path: 'data_request.id' }],
  ['customers/redact', { type: 'customer', path: 'customer.id' }],
  ['shop/redact', { type: 'shop', path: 'shop_id' }],
]);

export function shopifyObject(topic: string, body: Json): ProviderEvent['object'] {
  const [resource = ''] = topic.toLowerCase().split('/');
  const singular = resource.replace(/ies$/, 'y').replace(/s$/, '');
  const { type, path } = NESTED_OBJECTS.get(topic) ?? { type: singular, path: 'id' };
  const id = type === 'inventory_level' ? inventoryLevelId(body) : textAt(body, path);
  return { type, id, customerId: type === 'customer' ? id : textAt(body, 'customer.id') };
}

function inventoryLevelId(body: Json): string | undefined {
  const [item, location] = [textAt(body, 'inventory_item_id'), textAt(body, 'location_id')];
  return item && location ? `${item}:${location}` : undefined;
}
