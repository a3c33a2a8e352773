import type { Config, Route } from '../../core/config/config.js';
import type { Envelope } from '../../core/events/envelope.js';
import { Scope } from '../../core/mapping/scope.js';
import type { Store } from '../../store/store.js';
import { BigBody, type EventBody } from '../bodies/event-body.js';

export function routesFor(config: Config, source: string, eventType: string): Route[] {
  return config.routes.filter((route) => route.source === source && route.matches(eventType));
}

export function scopeFor(config: Config, store: Store, route: Route, envelope: Envelope, body: EventBody): Scope {
  const { raw_body_base64: _inline, raw_body_ref: _stored, ...event } = envelope;
  return new Scope(route, body instanceof BigBody ? { event } : { body, event }, {
    recordNames: config.storedNames,
    readFields: (record, key) => store.records.fieldsOf(store.db, record, key),
    minorDigits: config.sources.get(event.source)?.adapter.minorDigits,
    isPartial: event.polled,
    distantBody: body instanceof BigBody ? body : undefined,
  });
}
