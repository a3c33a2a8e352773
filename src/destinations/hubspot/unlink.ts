import type { LinkedParent } from '../../core/adapters/destination.js';
import { Associations, type Ends, type Typed } from './associations.js';
import type { Client } from './client.js';
import { type AssociationType, hasLabel, isPrimary } from './labels.js';
import { byEnds, currentParent, groupParents, labelsOf, type Pair, withCurrentIds } from './pairs.js';

/** Takes Hookwell's labels off former parents, and the association too unless something else needs it. */
export async function unlink(client: Client, object: string, to: LinkedParent, pairs: Pair[]): Promise<void> {
  // Unlinking an outdated ID would succeed and do nothing. And the key may have moved to another record since.
  const former = byEnds(await withCurrentIds(client, to, pairs, false));
  if (former.size === 0) return;
  // Two keys can be one record, and unlinking it even for a moment would drop the labels that people gave the link.
  const current: Pair[] = [];
  for (const [kind, some] of groupParents([...new Set(pairs.map(({ child }) => child))], currentParent)) {
    if (kind.object === to.object) current.push(...(await withCurrentIds(client, kind, some)));
  }
  const staying = byEnds(current);
  const associations = new Associations(client, object, to.object);
  const held = await associations.read([...former.values()].map(({ from }) => from));

  const whole: Ends[] = [];
  const partly: Typed[] = [];
  for (const [name, { pairs: leaving, ...ends }] of former) {
    const isOf = (some: Pair[], type: AssociationType) => labelsOf(some).some((label) => hasLabel(type, label));
    const labelled = (held.get(name) ?? []).filter(({ label }) => label !== undefined);
    const own = labelled.filter((type) => isOf(leaving, type) && !isOf(staying.get(name)?.pairs ?? [], type));
    const isNeeded =
      staying.has(name) ||
      leaving.some(({ link }) => link.isPreviousShared) ||
      labelled.some((type) => !own.includes(type) && !isPrimary(type));
    if (!isNeeded) whole.push(ends);
    else if (own.length > 0) partly.push({ ...ends, types: own });
  }
  await associations.removeTypes(partly);
  await associations.remove(whole);
}
