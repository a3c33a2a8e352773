import type { Config, Route } from '../../core/config/config.js';
import type { Envelope, EventHeader } from '../../core/events/envelope.js';
import { Scope } from '../../core/mapping/scope.js';
import type { Store } from '../../store/store.js';
import { BigBody, type EventBody } from '../bodies/event-body.js';

export function routesFor(config: Config, source: string, eventType: string): Route[] {
  return config.routes.filter((route) => route.source === source && route.matches(eventType));
}

/** An imported object is no news, so it pays and reverses nothing, erases nobody, and gets past no screen. */
export const takesImports = ({ write, conversion }: Route): boolean => write !== undefined && !conversion?.screen;

export function routesOfEvent(config: Config, event: EventHeader): Route[] {
  if (!event.imported) return routesFor(config, event.source, event.event_type);
  const routes = config.routes.filter((route) => route.source === event.source && takesImports(route));
  return routes
    .filter((route) => typeFor(route, event) !== undefined)
    .map((route) =>
      route.conversion || route.refund ? { ...route, conversion: undefined, refund: undefined } : route,
    );
}

const typeFor = (route: Route, { event_type, imported }: EventHeader): string | undefined =>
  [event_type, ...(imported?.implied_types ?? [])].find((type) => route.matches(type));

export function scopeFor(config: Config, store: Store, route: Route, envelope: Envelope, body: EventBody): Scope {
  const { raw_body_base64: _inline, raw_body_ref: _stored, ...header } = envelope;
  const event = header.imported ? { ...header, event_type: typeFor(route, header) ?? header.event_type } : header;
  return new Scope(route, body instanceof BigBody ? { event } : { body, event }, {
    recordNames: config.storedNames,
    readFields: (record, key) => store.records.fieldsOf(store.db, record, key),
    minorDigits: config.sources.get(event.source)?.adapter.minorDigits,
    isPartial: event.polled,
    distantBody: body instanceof BigBody ? body : undefined,
  });
}
