import { digestOf } from '../../base/values/digest.js';
import { isObject, type Json, type JsonObject, textAt, valueAt } from '../../base/values/json.js';
import type { TieHints } from '../../core/adapters/tie-hints.js';

/** Statuses that only move one way. Those in one inner list can follow each other in either order. */
const STATUS_ORDER = new Map([
  ['invoice', [['draft'], ['open'], ['uncollectible'], ['paid', 'void']]],
  [
    'subscription',
    [['incomplete'], ['trialing', 'active', 'past_due', 'unpaid', 'paused'], ['canceled', 'incomplete_expired']],
  ],
  [
    'payment_intent',
    [
      ['requires_payment_method', 'requires_confirmation', 'requires_action', 'processing', 'requires_capture'],
      // Stages are stored as numbers, so the last one keeps its place.
      [],
      ['succeeded', 'canceled'],
    ],
  ],
  ['checkout.session', [['open'], ['complete', 'expired']]],
  ['charge', [['pending'], ['succeeded', 'failed']]],
]);

const DIGEST_LENGTH = 8;

/** Stripe stamps events in whole seconds, and often sends several for one object within one. */
export function stripeTieHints(body: Json): TieHints | undefined {
  const object = valueAt(body, 'data.object');
  if (!isObject(object)) return undefined;
  const type = textAt(body, 'type') ?? '';
  const previous = valueAt(body, 'data.previous_attributes');
  const stages = STATUS_ORDER.get(textAt(object, 'object') ?? '') ?? [];
  const status = textAt(object, 'status') ?? '';
  return {
    phase: type.endsWith('.created') ? -1 : type.endsWith('.deleted') ? 1 : 0,
    stage: 1 + stages.findIndex((stage) => stage.includes(status)),
    after: digests(Object.entries(object).filter(([, value]) => value !== null)),
    before: isObject(previous)
      ? digests(Object.entries(previous).map(([name, value]) => [name, overlay(object[name], value)]))
      : undefined,
  };
}

function digests(attributes: [string, Json][]): Record<string, string> {
  return Object.fromEntries(
    attributes.map(([name, value]) => [name, value === null ? '' : digestOf(dropNulls(value)).slice(0, DIGEST_LENGTH)]),
  );
}

/** `previous_attributes` lists only the changed members of a nested object. */
function overlay(current: Json | undefined, previous: Json): Json {
  if (!isObject(current) || !isObject(previous)) return previous;
  const changed = Object.entries(previous).map(([name, value]) => [name, overlay(current[name], value)]);
  return { ...current, ...(Object.fromEntries(changed) as JsonObject) };
}

/** A metadata key that did not exist before is listed as null. */
function dropNulls(value: Json): Json {
  if (!isObject(value)) return value;
  const members = Object.entries(value).filter(([, member]) => member !== null);
  return Object.fromEntries(members.map(([name, member]) => [name, dropNulls(member)]));
}
