import { listAt, textAt } from '../../base/values/json.js';
import type { Link, LinkedParent } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { PARENT_MISSING } from '../../core/events/report.js';
import { inBatches } from '../shared/steps.js';
import { type Client, MAX_BATCH } from './client.js';
import { itemFailure, unconfirmed } from './failure.js';
import { byRecordId, lookUp } from './lookup.js';

/** A record that has just been written. */
export interface Child {
  key: string;
  crmId: string;
  links: Link[];
}

interface Pair {
  child: Child;
  parent: LinkedParent;
  parentId: string | undefined;
}

const kindOf = (parent: LinkedParent): string => `${parent.object}/${parent.keyField}`;

/** Brings the children's default associations up to date. Returns the failures, by the child's key. */
export async function writeLinks(client: Client, object: string, children: Child[]): Promise<Map<string, WriteError>> {
  const failures = new Map<string, WriteError>();
  const fail = ({ child }: Pair, error: WriteError) => void failures.set(child.key, error);

  /** Returns the pairs that HubSpot did not confirm. */
  async function associate(to: LinkedParent, pairs: Pair[]): Promise<[Pair, WriteError][]> {
    const inputs = pairs.flatMap(({ child, parentId: id }) => (id ? { from: { id: child.crmId }, to: { id } } : []));
    if (inputs.length === 0) return [];
    const path = [object, to.object, 'batch', 'associate', 'default'];
    const { json, status } = await client.request('POST', 'associations', path, { inputs });
    const made = new Set(listAt(json, 'results').map((link) => `${textAt(link, 'from.id')}>${textAt(link, 'to.id')}`));
    return pairs
      .filter(({ child, parentId }) => !made.has(`${child.crmId}>${parentId}`))
      .map((pair) => {
        const concerned = [pair.child.crmId, pair.parentId];
        const error = listAt(json, 'errors').find((entry) =>
          concerned.some((id) => id && listAt(entry, 'context.id').includes(id)),
        );
        return [pair, error ? itemFailure(error, status) : unconfirmed('the association')];
      });
  }

  /** Follows the stored ID through merges. The key serves where there is none and, with `orByKey`, where it is dead. */
  async function withCurrentIds(to: LinkedParent, pairs: Pair[], orByKey = true): Promise<Pair[]> {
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
    return pairs.map(({ child, parent }) => {
      const found = needsKey(parent) ? byKey.get(parent.key) : byId.get(parent.crmId ?? '');
      return { child, parent, parentId: found?.id };
    });
  }

  async function link(to: LinkedParent, pairs: Pair[]): Promise<void> {
    // A stored ID saves a lookup, but merging or recreating the parent in HubSpot changes it.
    const stored = pairs.filter(({ parentId }) => parentId);
    const stale = await associate(to, stored).then(
      (missed) => missed.map(([pair]) => pair),
      (error: unknown) => {
        if (error instanceof WriteError && error.kind === 'refused') return stored;
        throw error;
      },
    );
    const current = await withCurrentIds(to, [...pairs.filter(({ parentId }) => !parentId), ...stale]);
    const found = current.filter(({ parentId }) => parentId);
    const missed = await associate(to, found).catch((error: unknown): [Pair, WriteError][] => {
      if (!(error instanceof WriteError) || error.kind !== 'refused' || found.length > 1) throw error;
      return found.map((pair) => [pair, error]);
    });
    for (const [pair, error] of missed) fail(pair, error);
    // A parent can also go between the lookup and the link.
    const refused = missed.filter(([, error]) => error.kind === 'refused').map(([pair]) => pair);
    for (const pair of [...current, ...(await withCurrentIds(to, refused))].filter(({ parentId }) => !parentId)) {
      const message = `HubSpot has no ${to.object} record with the ${to.keyField} ${pair.parent.key} to link to`;
      // Its own delete may be under way, and the next attempt then leaves the link out.
      fail(pair, new WriteError('transient', message, { category: PARENT_MISSING }));
    }
  }

  async function unlink(to: LinkedParent, pairs: Pair[]): Promise<void> {
    // Unlinking an outdated ID would succeed and do nothing. And the key may have moved to another record since.
    const former = (await withCurrentIds(to, pairs, false)).filter(({ parentId }) => parentId);
    // Two keys can be one record, and unlinking it even for a moment would drop the labels that people gave the link.
    const kept = new Set<string>();
    for (const [kind, current] of groupParents([...new Set(former.map(({ child }) => child))], currentParent)) {
      if (kind.object !== to.object) continue;
      for (const { child, parentId } of await withCurrentIds(kind, current)) kept.add(`${child.crmId}>${parentId}`);
    }
    const inputs = former.flatMap(({ child, parentId: id }) =>
      id && !kept.has(`${child.crmId}>${id}`) ? { from: { id: child.crmId }, to: [{ id }] } : [],
    );
    if (inputs.length === 0) return;
    const path = [object, to.object, 'batch', 'archive'];
    const { json, status } = await client.request('POST', 'associations', path, { inputs });
    const [error] = listAt(json, 'errors');
    if (error) throw itemFailure(error, status);
  }

  for (const [to, pairs] of groupParents(children, formerParent)) {
    await inBatches(pairs, (batch) => unlink(to, batch), fail, MAX_BATCH);
  }
  for (const [to, pairs] of groupParents(children, currentParent)) {
    await inBatches(pairs, (batch) => link(to, batch), fail, MAX_BATCH);
  }
  return failures;
}

function currentParent({ parent }: Link): LinkedParent | undefined {
  return parent && !parent.deleted ? parent : undefined;
}

function formerParent({ parent, previous }: Link): LinkedParent | undefined {
  // The record of a deleted parent may have been kept, but only its ID still leads there.
  if (!previous || (previous.deleted && !previous.crmId)) return undefined;
  const hasSameKey = parent && kindOf(parent) === kindOf(previous) && parent.key === previous.key;
  const hasOtherId = parent?.crmId && previous.crmId && parent.crmId !== previous.crmId;
  return hasSameKey && !hasOtherId ? undefined : previous;
}

/** One call takes one kind of parent. Each group comes with one of its parents, standing for the kind. */
function groupParents(
  children: Child[],
  pick: (link: Link) => LinkedParent | undefined,
): Iterable<[LinkedParent, Pair[]]> {
  const groups = new Map<string, [LinkedParent, Pair[]]>();
  for (const child of children) {
    for (const parent of child.links.flatMap((link) => pick(link) ?? [])) {
      const group = groups.get(kindOf(parent)) ?? [parent, []];
      group[1].push({ child, parent, parentId: parent.crmId });
      groups.set(kindOf(parent), group);
    }
  }
  return groups.values();
}
