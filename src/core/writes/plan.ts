import { type Json, sameJson } from '../../base/values/json.js';
import type { Link, LinkedParent, WriteItem } from '../adapters/destination.js';
import type { RecordConfig } from '../config/config.js';
import type { Fold } from '../records/fold.js';
import { type ParentLink, parentSlot, type RecordView } from '../records/merge.js';
import type { StoredRecord } from './write-state.js';

/** From a record as it was and as it is to be, to what must be sent. */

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
