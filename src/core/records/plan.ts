import { digestOf } from '../../base/values/digest.js';
import { type Json, sameJson } from '../../base/values/json.js';
import type { Link, LinkedParent, WriteItem } from '../adapters/destination.js';
import type { RecordConfig } from '../config/config.js';
import type { Doubt } from './doubt.js';
import {
  type Change,
  isDisputed,
  merge,
  type ParentLink,
  parentSlot,
  prevails,
  type RecordState,
  type RecordView,
  stampId,
  view,
} from './merge.js';

/** Pure: from what is stored and what has arrived, to what must be written. */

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

/** One event's changes to one record. With no changes, it asks for the record to be written again. */
export interface Submission {
  changes: Change[];
  idempotencyKey: string;
  /** The provider can be asked, so a tie that the events do not settle is reported and not merged. */
  canRefetch?: boolean;
}

export type Verdict = 'applied' | 'stale' | 'unchanged' | 'disputed';

export interface Fold {
  state: RecordState;
  before: RecordView;
  after: RecordView;
  verdicts: Verdict[];
  /** The fields on which one of these changes has the last word. */
  touched: Set<string>;
  events: string[];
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
    const isRepeat = changes.some((change) => stampId(change.stamp) in state.stamps);
    const previous = after;
    state = next;
    after = view(next);
    merged.push(...changes);
    if (!sameView(previous, after)) return 'applied';
    if (!changes.some((change) => prevails(next, change))) return 'stale';
    return isRepeat ? 'applied' : 'unchanged';
  });
  const held = new Map(Object.entries(after.fields));
  const touched = merged.flatMap(({ fields }) =>
    Object.keys(fields).filter((name) => sameJson(fields[name], held.get(name))),
  );
  return {
    state,
    before,
    after,
    verdicts,
    touched: new Set(touched),
    events: merged.map((change) => change.stamp.event),
  };
}

export const sameView = (a: RecordView, b: RecordView): boolean => sameJson({ ...a }, { ...b });
export const contentOf = (record: RecordView): string => digestOf({ ...record });

/**
 * The fields to send. Ordinarily only those that these events speak of, so that a value which the destination has
 * come to refuse does not fail events that have nothing to do with it.
 */
export function fieldsToWrite(record: RecordConfig, folded: Fold, whole: boolean): WriteItem['fields'] {
  if (folded.after.existence !== 'alive') return {};
  const [before, after] = [new Map(Object.entries(folded.before.fields)), new Map(Object.entries(folded.after.fields))];
  // A delete that arrived after the record's revival was never sent, so what it removed is cleared here.
  const cleared = [...before.keys(), ...(whole && folded.state.tombstone.length > 0 ? record.fieldNames : [])];
  const fields = new Map<string, Json>(cleared.filter((name) => !after.has(name)).map((name) => [name, null]));
  for (const [name, value] of after) {
    const repeated = whole && record.fieldNames.includes(name);
    if (repeated || folded.touched.has(name) || !sameJson(value, before.get(name))) fields.set(name, value);
  }
  return Object.fromEntries(fields);
}

export interface LinkPlan {
  links: Link[];
  linked: StoredRecord['linked'];
  /** The parents whose arrival or revival calls for linking again. `deleted` is undefined until one has landed. */
  watched: { link: ParentLink; deleted: boolean | undefined }[];
}

export function planLinks(
  stored: StoredRecord,
  after: RecordView,
  whole: boolean,
  landed: (link: ParentLink) => LinkedParent | undefined,
): LinkPlan {
  const plan: LinkPlan = { links: [], linked: {}, watched: [] };
  if (after.existence !== 'alive') return plan;
  const doubted = whole ? (stored.doubt?.parents ?? []) : [];
  const slots = {
    ...Object.fromEntries(doubted.map((link) => [parentSlot(link), link])),
    ...stored.linked,
    ...after.parents,
  };
  for (const [slot, link] of Object.entries(slots)) {
    const [wanted, written] = [after.parents[slot], stored.linked[slot]];
    const parent = wanted && landed(wanted);
    if (parent) plan.linked[slot] = link;
    if (wanted && wanted.key !== null) plan.watched.push({ link: wanted, deleted: parent?.deleted });
    for (const stray of doubted.filter(
      (one) => parentSlot(one) === slot && one.key !== wanted?.key && one.key !== written?.key,
    )) {
      const previous = landed(stray);
      if (previous) plan.links.push({ via: link.via, parent: null, previous });
    }
    if (parent?.key !== written?.key) {
      plan.links.push({ via: link.via, parent: parent ?? null, previous: written && landed(written) });
    } else if (whole && (parent || wanted?.key === null)) {
      plan.links.push({ via: link.via, parent: parent ?? null });
    }
  }
  return plan;
}
