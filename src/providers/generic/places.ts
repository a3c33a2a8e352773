import { Refusal } from '../../base/http/refusal.js';
import { type Json, textAt, valueAt } from '../../base/values/json.js';
import type { InboundRequest } from '../../core/adapters/provider.js';
import type { Place } from './scheme.js';

export interface Message {
  headers: InboundRequest['headers'];
  json?: Json;
}

export const headerOf = (place?: Place): string | undefined => /^header\.(.+)$/.exec(place ?? '')?.[1];
export const pathOf = (place?: Place): string | undefined => /^body\.(.+)$/.exec(place ?? '')?.[1];
export const isPlace = (place?: Place): boolean => (headerOf(place) ?? pathOf(place)) !== undefined;

export function valueIn({ headers, json }: Message, place?: Place): Json | undefined {
  const [header, path] = [headerOf(place)?.toLowerCase(), pathOf(place)];
  if (header !== undefined) return Object.hasOwn(headers, header) ? headers[header] : undefined;
  return path === undefined ? undefined : valueAt(json, path);
}

/** A header may be bare or quoted, as the draft standard for `Idempotency-Key` has it. */
export function textIn(message: Message, place?: Place): string | undefined {
  const path = pathOf(place);
  if (path !== undefined) return textAt(message.json, path);
  const value = valueIn(message, place);
  return typeof value === 'string' && value !== '' ? value.replace(/^"(.+)"$/, '$1') : undefined;
}

export function refuseMissing(place: Place, meaning: string): never {
  const header = headerOf(place);
  throw header === undefined
    ? new Refusal(400, 'field_missing', `The body has no ${meaning} at "${pathOf(place)}".`)
    : new Refusal(400, 'header_missing', `The ${header} header is missing. It holds the ${meaning}.`);
}
