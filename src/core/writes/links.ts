import type { Link, LinkedParent } from '../adapters/destination.js';
import type { RecordConfig } from '../config/config.js';
import type { Rows } from '../groups/rows.js';
import { viewOfAll } from '../groups/view.js';
import { hasRecord, type MadeLink, placementOf, recordId, standingOf } from '../records/row.js';
import { type ParentLink, parentSlot } from '../records/state.js';
import type { Subject } from './subject.js';

export interface LinkPlan {
  links: Link[];
  linked: Record<string, MadeLink>;
  /** The parents for whose sake the record may have to be linked again, and how each stood. */
  watched: { link: ParentLink; at: string | undefined }[];
}

export const parentId = ({ record, key }: ParentLink): string => recordId(record, key ?? '');

/** The rows that `planLinks` needs. */
export function parentIdsOf({ home, view }: Subject): string[] {
  const { linked, doubt } = home.data;
  return [...Object.values(linked), ...(doubt?.parents ?? []), ...Object.values(view.parents)]
    .filter(({ via }) => via !== false)
    .map(parentId);
}

/** Finds the record that stands for a parent, through any of its keys. */
export class Parents {
  constructor(
    private readonly rows: Rows,
    private readonly recordNamed: (name: string) => RecordConfig | undefined,
  ) {}

  /** Undefined until it has landed. */
  find(link: ParentLink): { parent: LinkedParent; at: string } | undefined {
    const [target, id] = [this.recordNamed(link.record), parentId(link)];
    if (!target || link.key === null || !this.rows.find(id)) return undefined;
    if (viewOfAll(this.rows.housemates(id)).existence === 'unknown') return undefined;
    const home = this.rows.home(id);
    const { record, object, keyField } = target;
    const deleted = !hasRecord(home);
    // An erased parent has lost its key, but the child still has it.
    const held = home.data.key === '' ? link.key : (placementOf(home).key ?? '');
    const parent = { record, object, keyField, key: deleted ? link.key : held, crmId: home.data.crmId, deleted };
    return { parent, at: standingOf(home) };
  }

  /** The record to which a link was made, which may no longer be the one that stands for that key. */
  former(made: MadeLink): LinkedParent | undefined {
    const now = this.find(made)?.parent;
    if (now === undefined || made.parentId === undefined) return now;
    const isGone = now.deleted && now.crmId === undefined;
    return { ...now, key: made.parentKey ?? now.key, crmId: made.parentId, deleted: isGone };
  }
}

/** `resend` asks for the links that are believed to be there too. */
export function planLinks(subject: Subject, parents: Parents, resend: boolean): LinkPlan {
  const { home, view, placement, isRewrite } = subject;
  const plan: LinkPlan = { links: [], linked: {}, watched: [] };
  if (view.existence !== 'alive') return plan;
  const made = hasRecord(home) ? home.data.linked : {};
  const doubted = resend ? (home.data.doubt?.parents ?? []) : [];
  const links = wantedLinks(subject, made);
  const slots = { ...Object.fromEntries(doubted.map((link) => [parentSlot(link), link])), ...made, ...links };
  // Links that this write sends are known to the destination, which can tell for itself where they lead.
  const resting = Object.entries(links).flatMap(([slot, link]) => {
    const [written, to] = [made[slot], parents.find(link)?.at];
    return to !== undefined && written?.key === link.key && (written.at ?? to) === to
      ? { slot, via: link.via, to }
      : [];
  });
  for (const [slot, { via, label }] of Object.entries(slots)) {
    if (via === false) continue;
    /** Another of the record's parents is the one that this link leaves, as it was linked or as it stands now. */
    const isShared = (left: MadeLink | undefined): true | undefined => {
      const ends = [left?.at, left && parents.find(left)?.at];
      return resting.some((one) => one.slot !== slot && one.via === via && ends.includes(one.to)) || undefined;
    };
    const [wanted, written] = [links[slot], made[slot]];
    const { parent = null, at } = (wanted && parents.find(wanted)) ?? {};
    if (wanted && wanted.key !== null) plan.watched.push({ link: wanted, at });
    const strays = doubted.filter((one) => parentSlot(one) === slot && ![wanted?.key, written?.key].includes(one.key));
    for (const stray of strays) {
      const previous = parents.find(stray)?.parent;
      if (previous) plan.links.push({ via, label, parent: null, previous, isPreviousShared: isShared(stray) });
    }

    const hasMoved = parent ? written?.key !== wanted?.key || isOutdated(written, parent, at, isRewrite) : !!written;
    // In an adopted record, the link that would be emptied is somebody else's.
    const isForeign = placement.origin === 'adopted' && !written && strays.length === 0 && (!parent || parent.deleted);
    const isKept = parent?.deleted && parent.crmId !== undefined;
    if (hasMoved && !isForeign)
      plan.links.push({
        via,
        label,
        parent,
        previous: written && parents.former(written),
        isPreviousShared: isShared(written),
      });
    else if (resend && !isForeign && !isKept && (parent || wanted?.key === null))
      plan.links.push({ via, label, parent });
    if (wanted && parent)
      plan.linked[slot] =
        written && !hasMoved ? written : { ...wanted, at, parentKey: parent.key, parentId: parent.crmId };
  }
  return plan;
}

/**
 * The record's parents, less those under a label that the routes have given up. Such a link is not made any more, and
 * one that was made goes when a link to the same kind of parent comes to take its place.
 */
function wantedLinks({ record, view }: Subject, made: Record<string, MadeLink>): Record<string, ParentLink> {
  const all = Object.entries(view.parents);
  const routed = all.filter(([slot, { via }]) => via === true && record.parentSlots.includes(slot));
  return Object.fromEntries(
    all.filter(([slot, link]) => {
      if (link.via !== true || record.parentSlots.includes(slot)) return true;
      const heirs = routed.filter(([, other]) => other.record === link.record);
      return made[slot] ? heirs.every(([heir]) => made[heir]) : link.label === undefined && heirs.length === 0;
    }),
  );
}

/** The same key, with another record behind it. A link from store version 2 does not say, so a rewrite makes it again. */
function isOutdated(
  written: MadeLink | undefined,
  parent: LinkedParent,
  at: string | undefined,
  isRewrite: boolean,
): boolean {
  if (parent.deleted) return parent.crmId === undefined && (written?.parentKey ?? parent.key) !== parent.key;
  return written?.at === undefined ? isRewrite : written.at !== at;
}
