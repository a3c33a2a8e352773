import type { Link, LinkedParent } from '../../core/adapters/destination.js';
import { type Ends, nameOf } from './associations.js';
import type { Client } from './client.js';
import { byRecordId, lookUp } from './lookup.js';

/** A record that has just been written. */
export interface Child {
  key: string;
  crmId: string;
  links: Link[];
  /** This write made it, so it has no associations but those that follow. */
  isNew: boolean;
}

/** A child and one of its parents, present or former. */
export interface Pair {
  child: Child;
  link: Link;
  parent: LinkedParent;
  parentId: string | undefined;
}

const kindOf = (parent: LinkedParent): string => `${parent.object}/${parent.keyField}`;

export const endsOf = ({ child, parentId = '' }: Pair): Ends => ({ from: child.crmId, to: parentId });
export const pairName = (pair: Pair): string => nameOf(endsOf(pair));
export const labelsOf = (pairs: Pair[]): string[] => pairs.flatMap(({ link }) => link.label ?? []);

/** Several links can join the same two records, and HubSpot has one association for them all. */
export function byEnds(pairs: Pair[]): Map<string, Ends & { pairs: Pair[] }> {
  const groups = new Map<string, Ends & { pairs: Pair[] }>();
  for (const pair of pairs.filter(({ parentId }) => parentId)) {
    const group = groups.get(pairName(pair)) ?? { ...endsOf(pair), pairs: [] };
    group.pairs.push(pair);
    groups.set(pairName(pair), group);
  }
  return groups;
}

export function currentParent({ parent }: Link): LinkedParent | undefined {
  return parent && !parent.deleted ? parent : undefined;
}

export function formerParent({ parent, previous }: Link): LinkedParent | undefined {
  // The record of a deleted parent may have been kept, but only its ID still leads there.
  if (!previous || (previous.deleted && !previous.crmId)) return undefined;
  const hasSameKey = parent && kindOf(parent) === kindOf(previous) && parent.key === previous.key;
  const hasOtherId = parent?.crmId && previous.crmId && parent.crmId !== previous.crmId;
  return hasSameKey && !hasOtherId ? undefined : previous;
}

/** One call takes one kind of parent. Each group comes with one of its parents, standing for the kind. */
export function groupParents(
  children: Child[],
  pick: (link: Link) => LinkedParent | undefined,
): Iterable<[LinkedParent, Pair[]]> {
  const groups = new Map<string, [LinkedParent, Pair[]]>();
  for (const child of children) {
    for (const link of child.links) {
      const parent = pick(link);
      if (!parent) continue;
      const group = groups.get(kindOf(parent)) ?? [parent, []];
      group[1].push({ child, link, parent, parentId: parent.crmId });
      groups.set(kindOf(parent), group);
    }
  }
  return groups.values();
}

/** Follows the stored ID through merges. The key serves where there is none and, with `orByKey`, where it is dead. */
export async function withCurrentIds(client: Client, to: LinkedParent, pairs: Pair[], orByKey = true): Promise<Pair[]> {
  const byId = await lookUp(
    client,
    byRecordId(to.object),
    pairs.flatMap(({ parent }) => parent.crmId ?? []),
  );
  const needsKey = ({ crmId }: LinkedParent) => !crmId || (orByKey && !byId.has(crmId));
  const byKey = await lookUp(
    client,
    to,
    pairs.flatMap(({ parent }) => (needsKey(parent) ? parent.key : [])),
  );
  return pairs.map((pair) => {
    const { parent } = pair;
    const found = needsKey(parent) ? byKey.get(parent.key) : byId.get(parent.crmId ?? '');
    return { ...pair, parentId: found?.id };
  });
}
