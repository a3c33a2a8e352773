import { NO_DESTINATION, type ParentRule } from '../core/config/config.js';
import { parentSlot } from '../core/records/state.js';
import type { ConfigFile, ParentEntry, Registry, RouteEntry } from './schema.js';

/** The keys `parent` and `parents`. */

export const parentsOf = ({ parent, parents }: RouteEntry): ParentEntry[] => parents ?? (parent ? [parent] : []);

export const parentPath = (route: RouteEntry, index: number): PropertyKey[] =>
  route.parents ? ['parents', index] : ['parent'];

/** How each of the route's parents is linked. */
export function linksOf(file: ConfigFile, registry: Registry, route: RouteEntry): Pick<ParentRule, 'link' | 'label'>[] {
  const destination = file.records[route.record ?? '']?.destination;
  const linksByDefault =
    registry.destinations[file.destinations[destination ?? '']?.type ?? '']?.linksByDefault === true;
  return parentsOf(route).map(({ record, link: given, label }, index, all) => {
    const link = given ?? (linksByDefault && file.records[record]?.destination === destination);
    // Parents of one kind that are not linked need something to tell them apart.
    const earlier = all.slice(0, index).filter((other) => other.record === record).length;
    return {
      link,
      label:
        link === true ? label : link === false ? (label ?? (earlier > 0 ? `#${earlier + 1}` : undefined)) : undefined,
    };
  });
}

export function slotsOf(file: ConfigFile, registry: Registry, route: RouteEntry): { record: string; slot: string }[] {
  return linksOf(file, registry, route).map(({ link, label }, index) => {
    const { record } = parentsOf(route)[index] as ParentEntry;
    return { record, slot: parentSlot({ record, via: link, label }) };
  });
}

export function* parentProblems(
  file: ConfigFile,
  registry: Registry,
  route: RouteEntry,
): Generator<[message: string, ...path: PropertyKey[]]> {
  if (route.parent && route.parents) yield ['takes the place of "parent". Give one of the two', 'parents'];
  const slots = slotsOf(file, registry, route).map(({ slot }) => slot);
  for (const [index, parent] of parentsOf(route).entries()) {
    const problem = linkProblem(file, registry, route, parent);
    if (problem) yield [problem, ...parentPath(route, index), 'link'];
    if (slots.indexOf(slots[index] as string) < index)
      yield [
        `would replace an earlier parent of the kind ${parent.record}. Give each a "label" or "link" of its own`,
        ...parentPath(route, index),
      ];
  }
}

function linkProblem(
  file: ConfigFile,
  registry: Registry,
  route: RouteEntry,
  { record, link }: ParentEntry,
): string | undefined {
  const [child, parent] = [file.records[route.record ?? ''], file.records[record]];
  if (!link || !child || !parent) return undefined;
  if (child.destination !== parent.destination || child.destination === NO_DESTINATION)
    return 'needs the parent and the child in the same destination';
  const type = file.destinations[child.destination]?.type ?? '';
  if (registry.destinations[type]?.cannotLink)
    return `has no meaning for a ${type} destination. Map the parent's key to a field`;
  if (link === true && !registry.destinations[type]?.linksByDefault)
    return `must be the name of a column or relationship for a ${type} destination`;
  return undefined;
}
