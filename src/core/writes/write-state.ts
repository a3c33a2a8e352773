import { sameJson } from '../../base/values/json.js';
import type { WriteError } from '../adapters/write-error.js';
import { contentOf, type Fold } from '../records/fold.js';
import type { ParentLink, RecordState } from '../records/merge.js';

/**
 * Every rule about leases, doubts and rewrites. "Write states" in docs/architecture.md has the table of states, and
 * each exported function here is one of its transitions.
 */

/** A stored format. `state` holds only changes that the destination has accepted, so a refused value spoils nothing. */
export interface StoredRecord {
  /** Empty once the record has been erased, until it is next written. */
  key: string;
  state: RecordState;
  crmId?: string;
  /** The links that have been written, by the slots of `state.parents`. */
  linked: Record<string, ParentLink>;
  doubt?: Doubt;
}

export interface RecordRow {
  id: string;
  record: string;
  data: StoredRecord;
  lease_id: string | null;
  lease_until: number | null;
  /** When the record is due to be written again with no event asking for it. */
  rewrite_at: number | null;
}

/** A write whose outcome is unknown. It may have landed, or may still land on top of a newer one. */
export interface Doubt {
  /** The last moment at which such a write can land. */
  untilMs: number;
  /** A digest of what it would leave in the destination. Empty when there are several that differ. */
  content: string;
  /** The events that it carried and that have not been merged since. */
  events: string[];
  /** The links that it may have made. Where links pile up, writing the right one does not remove these. */
  parents: ParentLink[];
  /** The whole record has been written since `untilMs`. */
  overwritten: boolean;
}

const MAX_EVENTS = 20;
const MIN_REWRITE_DELAY_MS = 1000;

export const isLeased = (row: RecordRow, nowMs: number): boolean => (row.lease_until ?? 0) > nowMs;
export const isInDoubt = (row: RecordRow): boolean => row.data.doubt?.overwritten === false;
export const isRewriteOwed = (row: RecordRow): boolean => row.rewrite_at !== null;
export const isRewriteDue = (row: RecordRow, nowMs: number): boolean => (row.rewrite_at ?? nowMs + 1) <= nowMs;

/** The doubt is stored before the write and withdrawn on a known outcome, so that it is there after a crash. */
export function leased(
  row: RecordRow,
  fold: Fold,
  lease: { id: string; untilMs: number },
  settleMs: number,
): RecordRow {
  return { ...doubted(row, fold, lease.untilMs + settleMs), lease_id: lease.id, lease_until: lease.untilMs };
}

/** A lease that ran out belonged to a writer that died or stalled, and its last call can land until `settle` later. */
export function leaseExpired(row: RecordRow, settleMs: number): RecordRow {
  const { doubt } = row.data;
  if (row.lease_until === null || doubt === undefined) return row;
  const untilMs = Math.max(doubt.untilMs, row.lease_until + settleMs);
  return { ...row, lease_id: null, lease_until: null, data: { ...row.data, doubt: { ...doubt, untilMs } } };
}

/** This writer stalled past its lease, so its write may have landed on top of a newer one. */
export function leaseLost(row: RecordRow, wasConfirmed: boolean, nowMs: number, settleMs: number): RecordRow {
  return rewriteOwed(row, wasConfirmed ? nowMs : nowMs + settleMs);
}

/** Nothing had to be written, so the fold is merged at once. */
export const unchanged = (row: RecordRow, fold: Fold): RecordRow => merged(row, fold, undefined);

/** The destination took the write. A rewrite that was asked for since the write began is still owed. */
export function confirmed(row: RecordRow, fold: Fold, write: { beganAtMs: number; isRewrite: boolean }): RecordRow {
  const isPaid = write.isRewrite && isRewriteDue(row, write.beganAtMs);
  return merged(isPaid ? { ...row, rewrite_at: null } : row, fold, write.beganAtMs);
}

export interface Failure {
  /** Undefined when the write was cut short. */
  error: WriteError | undefined;
  isRewrite: boolean;
  /** Events were folded into the write, so a refusal may be theirs and not the rewrite's. */
  isShared: boolean;
}

export function failed(row: RecordRow, fold: Fold, failure: Failure, nowMs: number, settleMs: number): RecordRow {
  const { error } = failure;
  const next = error === undefined || error.details.mayHaveLanded ? doubted(row, fold, nowMs + settleMs) : row;
  if (!failure.isRewrite || error?.kind === 'throttled') return next;
  if (error?.kind === 'refused') return failure.isShared ? next : { ...next, rewrite_at: null };
  return rewriteOwed(next, nowMs + Math.max(settleMs, MIN_REWRITE_DELAY_MS));
}

export function rewriteOwed(row: RecordRow, noSoonerThanMs: number): RecordRow {
  return { ...row, rewrite_at: Math.max(row.rewrite_at ?? 0, noSoonerThanMs) };
}

/** The fold may land in the destination until `untilMs`, and is not merged. */
function doubted(row: RecordRow, { after, events }: Fold, untilMs: number): RecordRow {
  const earlier = row.data.doubt;
  const open = earlier?.overwritten ? undefined : earlier;
  const [content, parents] = [contentOf(after), Object.values(after.parents)];
  const doubt: Doubt = {
    untilMs: Math.max(untilMs, earlier?.untilMs ?? 0),
    content: open === undefined || open.content === content ? content : '',
    events: [...new Set([...(earlier?.events ?? []), ...events])].slice(-MAX_EVENTS),
    parents: [
      ...(open?.parents ?? []).filter((one) => !parents.some((other) => sameJson(one, other))),
      ...parents,
    ].slice(-MAX_EVENTS),
    overwritten: false,
  };
  return { ...row, data: { ...row.data, doubt } };
}

/** `writtenAtMs` is when the write began, and undefined when there was nothing to write. */
function merged(row: RecordRow, fold: Fold, writtenAtMs: number | undefined): RecordRow {
  const { doubt } = row.data;
  const next = { ...row, data: { ...row.data, state: fold.state } };
  if (fold.after.existence === 'unknown') return { ...next, rewrite_at: null };
  if (doubt === undefined) return next;
  const events = doubt.events.filter((event) => !fold.events.includes(event));
  const overwritten = doubt.overwritten || (writtenAtMs ?? 0) >= doubt.untilMs;
  next.data.doubt = overwritten && events.length === 0 ? undefined : { ...doubt, events, overwritten };
  // A receiver that deduplicates by key ignores the retry, and keeps what the first try said.
  const retried = writtenAtMs !== undefined && events.length < doubt.events.length;
  // The same values landing late do no harm.
  const isHarmless = contentOf(fold.after) === doubt.content || (overwritten && !retried);
  return isHarmless ? next : rewriteOwed(next, doubt.untilMs);
}
