/**
 * What a failure means for the event:
 * - `refused`: the destination will never take this item as it is. A dead letter.
 * - `transient`: it may work next time. Spends one attempt.
 * - `throttled`: the whole destination waits for `retryAfterMs`. Spends no attempt.
 * - `unusable`: a dead credential, a missing scope or the like. Opens the circuit and spends no attempt.
 */
export type WriteErrorKind = 'refused' | 'transient' | 'throttled' | 'unusable';

export interface WriteErrorDetails {
  /** Short and stable, for grouping: `validation`, `conflict`, `timeout`, `network`, `server_error`, `auth`, ... */
  category: string;
  httpStatus?: number;
  retryAfterMs?: number;
  /** The item, or a part of it, may be in the destination now or may still arrive there. */
  mayHaveLanded?: boolean;
  /** With `refused`: the item's `existing` record was deleted, merged or converted. Nothing was written. */
  isMissing?: boolean;
  /** With `refused`: another record has the item's value of this unique field. Named as in the item's `fields`. */
  takenField?: string;
}

/** The message reaches operators through the dead letter and never the logs, so it may quote the refused value. */
export class WriteError extends Error {
  override readonly name = 'WriteError';

  constructor(
    readonly kind: WriteErrorKind,
    message: string,
    readonly details: WriteErrorDetails,
  ) {
    super(message);
  }
}
