import type { WriteError } from '../adapters/write-error.js';
import { PARENT_MISSING } from '../events/report.js';
import type { Trouble } from '../records/row.js';

/** Tells a record that always fails from a destination that is down. Both answer 500, or not at all. */

/** What one batch has shown. */
export interface Evidence {
  /** How many of its records failed with no reason given. */
  unexplained: number;
  /** The destination took another write, in the batch or straight after it. */
  isUp: boolean;
  /** When it last took a write before that. */
  okAtMs: number;
}

/** After this many strikes, a record's failures no longer count against its destination. */
const PROVEN = 2;
const FEWEST_REWRITES = 5;

/** The destination has not said that the item is at fault, nor that it is itself. */
export const isUnexplained = (error: WriteError | undefined): boolean =>
  error?.kind === 'transient' && error.details.category !== PARENT_MISSING;

const isStrike = (earlier: Trouble | undefined, { unexplained, isUp, okAtMs }: Evidence): boolean =>
  unexplained === 1 && (isUp || okAtMs > (earlier?.failedAloneAtMs ?? okAtMs));

export const isOwnFault = (earlier: Trouble | undefined, evidence: Evidence): boolean =>
  isStrike(earlier, evidence) || (evidence.unexplained === 1 && (earlier?.strikes ?? 0) >= PROVEN);

/** One record can fail a whole call, so each failure halves the company in which the record is next sent. */
export function troubled(earlier: Trouble | undefined, evidence: Evidence, nowMs: number): Trouble {
  return {
    batchLimit: Math.ceil(evidence.unexplained / 2),
    failedAloneAtMs: evidence.unexplained === 1 ? nowMs : earlier?.failedAloneAtMs,
    strikes: (earlier?.strikes ?? 0) + Number(isStrike(earlier, evidence)),
  };
}

/** For a failure in which the destination has named the record. */
export const ITS_OWN: Evidence = { unexplained: 1, isUp: true, okAtMs: 0 };

/** How long to put off a rewrite that has failed. Undefined when it is to be given up. */
export function rewriteDelayMs({ strikes }: Trouble, retryDelaysMs: number[]): number | undefined {
  if (strikes > retryDelaysMs.length && strikes >= FEWEST_REWRITES) return undefined;
  return retryDelaysMs[Math.min(strikes, retryDelaysMs.length) - 1] ?? 0;
}
