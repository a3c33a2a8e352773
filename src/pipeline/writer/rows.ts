import { addDoubt, afterCommit } from '../../core/records/doubt.js';
import { contentOf, type Fold } from '../../core/records/plan.js';
import type { RecordRow } from '../../store/records.js';

/** Pure: how a record's row changes as a write begins, lands or goes unanswered. */

/** A lease that ran out belonged to a writer that died or stalled, and its last call can land until `settle` later. */
export function withoutLease(row: RecordRow, settleMs: number): RecordRow {
  const { doubt } = row.data;
  if (row.lease_until === null || doubt === undefined) return row;
  const untilMs = Math.max(doubt.untilMs, row.lease_until + settleMs);
  return { ...row, lease_id: null, lease_until: null, data: { ...row.data, doubt: { ...doubt, untilMs } } };
}

/** The fold may land in the destination until `untilMs`, and is not merged. */
export function doubted(row: RecordRow, { after, events }: Fold, untilMs: number): RecordRow {
  const write = { content: contentOf(after), events, parents: Object.values(after.parents) };
  return { ...row, data: { ...row.data, doubt: addDoubt(row.data.doubt, untilMs, write) } };
}

/** `writtenAtMs` is undefined when there was nothing to write. */
export function merged(row: RecordRow, { state, after, events }: Fold, writtenAtMs: number | undefined): RecordRow {
  const next = { ...row, data: { ...row.data, state } };
  if (after.existence === 'unknown') return { ...next, rewrite_at: null };
  if (row.data.doubt === undefined) return next;
  const { doubt, rewrite } = afterCommit(row.data.doubt, { content: contentOf(after), events, writtenAtMs });
  next.data.doubt = doubt;
  return rewrite ? rewriteNoSoonerThan(next, row.data.doubt.untilMs) : next;
}

export function rewriteNoSoonerThan(row: RecordRow, atMs: number): RecordRow {
  return { ...row, rewrite_at: Math.max(row.rewrite_at ?? 0, atMs) };
}
