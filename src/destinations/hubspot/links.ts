import { listAt, textAt } from '../../base/values/json.js';
import type { Link, LinkedParent } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { PARENT_MISSING } from '../../core/events/report.js';
import { inBatches } from '../shared/steps.js';
import { type Client, MAX_BATCH } from './client.js';
import { itemFailure, unconfirmed } from './failure.js';
import { lookUp } from './lookup.js';

/** A record that has just been upserted. */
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

const isLive = (parent: LinkedParent | null | undefined): parent is LinkedParent => !!parent && !parent.deleted;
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

  async function withCurrentIds(to: LinkedParent, pairs: Pair[]): Promise<Pair[]> {
    const keys = pairs.map(({ parent }) => parent.key);
    const found = await lookUp(client, to, keys);
    return pairs.map((pair) => ({ ...pair, parentId: found.get(pair.parent.key)?.id }));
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
    // Unlinking an outdated ID would succeed and do nothing, so the stored one is not trusted here.
    const inputs = (await withCurrentIds(to, pairs)).flatMap(({ child, parentId: id }) =>
      id ? { from: { id: child.crmId }, to: [{ id }] } : [],
    );
    if (inputs.length === 0) return;
    const path = [object, to.object, 'batch', 'archive'];
    const { json, status } = await client.request('POST', 'associations', path, { inputs });
    const [error] = listAt(json, 'errors');
    if (error) throw itemFailure(error, status);
  }

  // Unlinking comes first, so that a parent which is both former and current ends up linked.
  for (const [to, pairs] of groupParents(children, formerParent)) {
    await inBatches(pairs, (batch) => unlink(to, batch), fail, MAX_BATCH);
  }
  for (const [to, pairs] of groupParents(children, ({ parent }) => parent)) {
    await inBatches(pairs, (batch) => link(to, batch), fail, MAX_BATCH);
  }
  return failures;
}

function formerParent({ parent, previous }: Link): LinkedParent | undefined {
  const unchanged = parent && previous && kindOf(parent) === kindOf(previous) && parent.key === previous.key;
  return unchanged ? undefined : previous;
}

/** One call takes one kind of parent. Each group comes with one of its parents, standing for the kind. */
function groupParents(
  children: Child[],
  pick: (link: Link) => LinkedParent | null | undefined,
): Iterable<[LinkedParent, Pair[]]> {
  const groups = new Map<string, [LinkedParent, Pair[]]>();
  for (const child of children) {
    for (const parent of child.links.map(pick).filter(isLive)) {
      const group = groups.get(kindOf(parent)) ?? [parent, []];
      group[1].push({ child, parent, parentId: parent.crmId });
      groups.set(kindOf(parent), group);
    }
  }
  return groups.values();
}
