import { z } from 'zod';
import { text as path } from '../../base/settings/fields.js';
import { formatInstant, type Instant } from '../../base/values/instant.js';
import { type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { changeId } from '../shared/derived-id.js';
import { optionalTime, requiredText } from '../shared/reading.js';

/** The webhook's body is not publicly specified, so every place in it can be set. */
export const paths = z
  .strictObject({
    items: path.default('payload'),
    type: path.default('event_type'),
    eventId: path.optional(),
    objectId: path.default('id'),
    time: path.default('last_updated_date'),
    state: path.default('order_state'),
    changes: path.default('details.changes'),
    changeField: path.default('field'),
    changeValue: path.default('to'),
  })
  .prefault({});

export type Paths = z.output<typeof paths>;

export const ORDER = 'order';
const STATE_FIELD = /^(order_)?(state|status)$/i;

/** A webhook item with the names that OR11 uses added, so that one route serves both. What it does not say is left out. */
export function orderFromItem(item: JsonObject, time: Instant | undefined, paths: Paths): JsonObject {
  const change = listAt(item, paths.changes).findLast((each) =>
    STATE_FIELD.test(textAt(each, paths.changeField) ?? ''),
  );
  const state = textAt(change, paths.changeValue) ?? textAt(item, paths.state);
  return {
    ...item,
    order_id: textAt(item, 'order_id') ?? requiredText(item, paths.objectId, 'order ID'),
    ...(state !== undefined && { order_state: state }),
    ...(time !== undefined && { last_updated_date: formatInstant(time) }),
  };
}

/** The event for an order in OR11's shape, whether it was listed or came from `orderFromItem`. */
export function orderEvent(order: JsonObject): ProviderEvent {
  const id = requiredText(order, 'order_id', 'order ID');
  const occurredAt = optionalTime(valueAt(order, 'last_updated_date'), '"last_updated_date"');
  return {
    id: changeId(ORDER, id, occurredAt, order),
    type: ORDER,
    occurredAt,
    object: { type: ORDER, id, customerId: textAt(order, 'customer.customer_id') },
    body: Buffer.from(JSON.stringify(order)),
  };
}
