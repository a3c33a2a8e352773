import type { Link, LinkedParent } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { PARENT_MISSING } from '../../core/events/report.js';
import { attempt, inBatches } from '../shared/steps.js';
import { Associations, type Typed } from './associations.js';
import { type Client, MAX_BATCH } from './client.js';
import { hasLabel, type Labels, unknownLabel } from './labels.js';
import {
  byEnds,
  type Child,
  currentParent,
  formerParent,
  groupParents,
  labelsOf,
  type Pair,
  pairName,
  withCurrentIds,
} from './pairs.js';
import { unlink } from './unlink.js';

/** Brings the children's associations up to date. Returns the failures, by the child's key. */
export async function writeLinks(
  client: Client,
  labels: Labels,
  object: string,
  children: Child[],
): Promise<Map<string, WriteError>> {
  const failures = new Map<string, WriteError>();
  /** A link that cannot be made keeps its former parent, and one that cannot leave it gets no second. */
  const halted = new Set<Link>();
  function fail({ child, link }: Pair, error: WriteError): void {
    failures.set(child.key, error);
    halted.add(link);
  }
  const asked = new Set<string>();
  const mayHaveLabels = ({ child, parent }: Pair) => !child.isNew || asked.has(`${child.crmId} ${parent.object}`);

  async function checkLabels(to: LinkedParent, pairs: Pair[]): Promise<void> {
    const types = await attempt(labels.types(client, object, to.object, labelsOf(pairs)));
    for (const pair of pairs) {
      const { label = '' } = pair.link;
      if (types instanceof WriteError) fail(pair, types);
      else if (!types.some((type) => hasLabel(type, label)))
        fail(
          pair,
          new WriteError('refused', unknownLabel(object, to.object, label, types), { category: 'validation' }),
        );
    }
  }

  /** Sent labels replace the pair's, so those that it has are read and sent along. */
  async function addLabels(to: LinkedParent, pairs: Pair[]): Promise<Map<string, WriteError>> {
    if (pairs.length === 0) return new Map();
    const associations = new Associations(client, object, to.object);
    const types = await labels.types(client, object, to.object, labelsOf(pairs));
    const held = await associations.read(pairs.filter(mayHaveLabels).map(({ child }) => child.crmId));
    const inputs = [...byEnds(pairs)].flatMap(([name, { pairs: same, ...ends }]): Typed[] => {
      const present = held.get(name) ?? [];
      const absent = labelsOf(same).filter((label) => !present.some((type) => hasLabel(type, label)));
      const added = absent.map((label) => {
        const type = types.find((one) => hasLabel(one, label));
        if (type) return type;
        throw new WriteError('refused', unknownLabel(object, to.object, label, types), { category: 'validation' });
      });
      return added.length > 0 ? [{ ...ends, types: [...present, ...new Set(added)] }] : [];
    });
    for (const { from } of inputs) asked.add(`${from} ${to.object}`);
    const missed = await attempt(associations.setTypes(inputs));
    // A label that was deleted and made again has a new ID.
    if (missed instanceof WriteError ? missed.kind === 'refused' : missed.size > 0) labels.forget(object, to.object);
    if (missed instanceof WriteError) throw missed;
    return missed;
  }

  /** Returns the pairs that HubSpot did not confirm. */
  async function associate(to: LinkedParent, pairs: Pair[]): Promise<[Pair, WriteError][]> {
    // A label brings the plain association with it.
    const labelled = pairs.filter(isLabelled);
    const covered = byEnds(labelled);
    const plain = [...byEnds(pairs)].flatMap(([name, ends]) => (covered.has(name) ? [] : ends));
    const missed = new Map(await addLabels(to, labelled));
    for (const { from } of plain) asked.add(`${from} ${to.object}`);
    for (const entry of await new Associations(client, object, to.object).associate(plain)) missed.set(...entry);
    return pairs.flatMap((pair): [Pair, WriteError][] => {
      const error = missed.get(pairName(pair));
      return error ? [[pair, error]] : [];
    });
  }

  async function link(to: LinkedParent, pairs: Pair[]): Promise<void> {
    // A stored ID saves a lookup, but merging or recreating the parent in HubSpot changes it. Labels are listed under
    // the present ID only.
    const stored = pairs.filter((pair) => pair.parentId && !(isLabelled(pair) && mayHaveLabels(pair)));
    const stale = await associate(to, stored).then(
      (missed) => missed.map(([pair]) => pair),
      (error: unknown) => {
        if (error instanceof WriteError && error.kind === 'refused') return stored;
        throw error;
      },
    );
    const current = await withCurrentIds(client, to, [...pairs.filter((pair) => !stored.includes(pair)), ...stale]);
    const found = current.filter(({ parentId }) => parentId);
    const missed = await associate(to, found).catch((error: unknown): [Pair, WriteError][] => {
      if (!(error instanceof WriteError) || error.kind !== 'refused' || found.length > 1) throw error;
      return found.map((pair) => [pair, error]);
    });
    for (const [pair, error] of missed) fail(pair, error);
    // A parent can also go between the lookup and the link.
    const refused = missed.filter(([, error]) => error.kind === 'refused').map(([pair]) => pair);
    const rechecked = await withCurrentIds(client, to, refused);
    for (const pair of [...current, ...rechecked].filter(({ parentId }) => !parentId)) {
      const message = `HubSpot has no ${to.object} record with the ${to.keyField} ${pair.parent.key} to link to`;
      // Its own delete may be under way, and the next attempt then leaves the link out.
      fail(pair, new WriteError('transient', message, { category: PARENT_MISSING }));
    }
  }

  const going = (pick: typeof currentParent) =>
    groupParents(children, (one) => (halted.has(one) ? undefined : pick(one)));
  for (const [to, pairs] of going(currentParent)) {
    if (pairs.some(isLabelled)) await checkLabels(to, pairs.filter(isLabelled));
  }
  // Leaving comes first, because a line item can have only one parent.
  for (const [to, pairs] of going(formerParent)) {
    await inBatches(pairs, (batch) => unlink(client, object, to, batch), fail, MAX_BATCH);
  }
  for (const [to, pairs] of going(currentParent)) {
    await inBatches(pairs, (batch) => link(to, batch), fail, MAX_BATCH);
  }
  return failures;
}

const isLabelled = ({ link }: Pair): boolean => link.label !== undefined;
