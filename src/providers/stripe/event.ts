import { type Json, type JsonObject, textAt, valueAt } from '../../base/values/json.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { optionalTime, requiredText } from '../shared/reading.js';

export function stripeEvent(json: Json, body: Buffer): ProviderEvent {
  // The type's prefix does not name the object: `customer.subscription.*` carries a subscription.
  // A thin event only points to its object.
  const type = textAt(json, 'data.object.object') ?? textAt(json, 'related_object.type');
  const id = textAt(json, 'data.object.id') ?? textAt(json, 'related_object.id');
  const customer = textAt(json, 'data.object.customer') ?? textAt(json, 'data.object.customer.id');
  return {
    id: requiredText(json, 'id', 'event ID'),
    type: requiredText(json, 'type', 'event type'),
    occurredAt: optionalTime(valueAt(json, 'created'), '"created"'),
    object: { type, id, customerId: type === 'customer' ? id : customer },
    context: contextOf(json),
    body,
  };
}

/** A Connect endpoint gets the events of many accounts, live and test alike. A thin event's account is `context`. */
function contextOf(json: Json): JsonObject | undefined {
  const account = textAt(json, 'account') ?? textAt(json, 'context');
  const livemode = valueAt(json, 'livemode');
  const context = { ...(account && { account }), ...(typeof livemode === 'boolean' && { livemode }) };
  return Object.keys(context).length > 0 ? context : undefined;
}
