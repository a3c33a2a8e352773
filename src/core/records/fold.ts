import { sameJson } from '../../base/values/json.js';
import { merge, withdraws } from './merge.js';
import { stampId } from './stamp.js';
import { isDisputed, prevails } from './standing.js';
import { type Change, type RecordState, type RecordView, view } from './state.js';

/** Merges what has arrived into what is stored, and says what each event came to. */

/** One event's changes to one record. With no changes, it asks for the record to be written again. */
export interface Submission {
  changes: Change[];
  idempotencyKey: string;
  /** The provider can be asked, so a tie that the events do not settle is reported and not merged. */
  canRefetch?: boolean;
}

export type Verdict = 'applied' | 'stale' | 'unchanged' | 'disputed';

export interface Fold {
  /** The changes that were merged, which leaves out the disputed ones. */
  changes: Change[];
  state: RecordState;
  before: RecordView;
  after: RecordView;
  verdicts: Verdict[];
  /** The fields that these changes speak of. */
  touched: Set<string>;
  events: string[];
  /** A corrected mapping has taken something back, so events that were stale may no longer be. */
  hasWithdrawn: boolean;
}

export function fold(stored: RecordState, submissions: Submission[]): Fold {
  let state = stored;
  const before = view(stored);
  let after = before;
  const merged: Change[] = [];
  const verdicts = submissions.map(({ changes, canRefetch }): Verdict => {
    const next = changes.reduce(merge, state);
    if (canRefetch && changes.some((change) => isDisputed(next, change))) return 'disputed';
    // A crash after the commit makes the event run again, and it should still read as applied.
    const isRepeat = changes.some(({ stamp }) => stampId(stamp) in state.stamps && !stamp.isImported);
    const previous = after;
    state = next;
    after = view(next);
    merged.push(...changes);
    if (!sameView(previous, after)) return 'applied';
    if (!changes.some((change) => prevails(next, change))) return 'stale';
    return isRepeat ? 'applied' : 'unchanged';
  });
  return {
    changes: merged,
    state,
    before,
    after,
    verdicts,
    touched: new Set(merged.flatMap(({ fields }) => Object.keys(fields))),
    events: merged.map((change) => change.stamp.event),
    hasWithdrawn: merged.some((change) => withdraws(stored, change)),
  };
}

export const sameView = (a: RecordView, b: RecordView): boolean =>
  a.existence === b.existence && sameJson(a.fields, b.fields) && sameJson(a.parents, b.parents);
