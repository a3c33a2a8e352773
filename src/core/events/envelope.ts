import type { JsonObject } from '../../base/values/json.js';

/** What routes see as `event`. */
export type EventHeader = {
  event_id: string;
  source: string;
  provider: string;
  provider_event_id: string;
  event_type: string;
  occurred_at: string;
  received_at: string;
  idempotency_key: string;
  external_object: { type: string | null; id: string | null; customer_id: string | null };
  schema_version: 1;
  signature_verified: boolean;
  delivery: { attempt: number; source_ip: string | null };
  /** The time that the event gave, when that was too far ahead. `occurred_at` is then the time of receipt. */
  claimed_at?: string;
  /** What the provider says outside the body, such as the shop or the connected account. */
  context?: JsonObject;
  /** Reconciliation found it, and no webhook brought it. */
  recovered?: true;
  /** The body is the object as a poll found it, and may lack members that a webhook has. */
  polled?: true;
  /** The body is an object that an import or `onTimeout: fetch` got. It also takes the routes of these types. */
  imported?: { implied_types: string[] };
  /** This run only stands in for an event that was erased, so that its repeats are still recognised. */
  erased?: true;
};

/** The input of the event workflow. It is a stored format: add optional members only. */
export type Envelope = EventHeader & {
  raw_body_base64?: string;
  /** Names a body in the store that is too big for a Temporal payload. */
  raw_body_ref?: string;
};
