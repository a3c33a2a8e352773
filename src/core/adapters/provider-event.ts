import type { Instant } from '../../base/values/instant.js';
import type { JsonObject } from '../../base/values/json.js';

export interface ProviderEvent {
  /** Unique within the source, and the same on every redelivery. */
  id: string;
  type: string;
  /** When it happened. The time of receipt stands in when the provider does not say. */
  occurredAt?: Instant;
  object?: { type?: string; id?: string; customerId?: string };
  /** The JSON that routes see as `body`: the request's own bytes, unless it held a form or a batch. */
  body: Buffer;
  /** Which try of the sender this is, from 1. */
  attempt?: number;
  context?: JsonObject;
  /** When set, a repeat of `id` with another fingerprint is refused with 422. */
  fingerprint?: string;
}
