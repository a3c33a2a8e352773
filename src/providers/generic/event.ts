import { digestOf } from '../../base/values/digest.js';
import { formatInstant, type Instant } from '../../base/values/instant.js';
import { isObject, type Json } from '../../base/values/json.js';
import type { InboundRequest } from '../../core/adapters/provider.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { jsonBody, optionalTime } from '../shared/reading.js';
import { headerOf, isPlace, type Message, pathOf, refuseMissing, textIn, valueIn } from './places.js';
import type { Place, Scheme } from './scheme.js';

export function readEvent(scheme: Scheme, { headers, body }: Pick<InboundRequest, 'headers' | 'body'>): ProviderEvent {
  const json = jsonBody(body);
  const message = { headers, json };
  const joined = (places: Place[], separator: string): string | undefined =>
    places.flatMap((place) => textIn(message, place) ?? []).join(separator) || undefined;
  const occurredAt = optionalTime(valueIn(message, scheme.time), headerOf(scheme.time) ?? `"${pathOf(scheme.time)}"`);
  const object = {
    type: textIn(message, scheme.objectType),
    id: joined(scheme.objectId, ':'),
    customerId: textIn(message, scheme.customerId),
  };
  return {
    id:
      scheme.id === 'derived'
        ? derivedId(scheme, message, occurredAt)
        : (textIn(message, scheme.id) ?? refuseMissing(scheme.id, 'event ID')),
    type: joined(scheme.type, '.') ?? 'unknown',
    occurredAt,
    ...(Object.values(object).some(Boolean) && { object }),
    body,
    fingerprint: digestOf(scheme.volatile.reduce<Json>((rest, path) => without(rest, path.split('.').slice(1)), json)),
  };
}

/** Not a hash of the bytes, which would make a re-serialised retry a new event and two equal bodies one. */
function derivedId(scheme: Scheme, message: Message, occurredAt: Instant | undefined): string {
  const parts = (places: Place[], meaning: string): string[] =>
    places
      .filter(isPlace)
      .map((place) => textIn(message, place) ?? refuseMissing(place, `${meaning} for the derived key`));
  const names = [
    ...parts(scheme.type, 'event type'),
    ...parts([scheme.objectType ?? 'none'], 'object type'),
    ...parts(scheme.objectId, 'object ID'),
  ];
  const time = formatInstant(occurredAt ?? refuseMissing(scheme.time, 'event time for the derived key'));
  // Escaped, so that "a:b" and "c" never give the key of "a" and "b:c".
  return [...names.map((name) => name.replace(/[%:]/g, encodeURIComponent)), time].join(':');
}

/** A copy that lacks the value at a path. An array keeps its length. */
function without(value: Json, [step, ...rest]: string[]): Json {
  if (step === undefined) return null;
  if (Array.isArray(value)) return value.map((item, index) => (String(index) === step ? without(item, rest) : item));
  if (!isObject(value)) return value;
  const kept = Object.entries(value).filter(([name]) => name !== step || rest.length > 0);
  return Object.fromEntries(kept.map(([name, member]) => [name, name === step ? without(member, rest) : member]));
}
