import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EachRule, RecordWrite } from '../config/config.js';
import { MappingError, type Scope } from './scope.js';

/** What a route's `each` gives for one event. */

export const MAX_ELEMENTS = 10_000;
/** Other events get a turn after this many elements. */
export const ELEMENTS_A_TURN = 50;

export interface Element {
  /** From 1. */
  position: number;
  scope: Scope;
  key?: string;
  /** The key of the parent whose list it is in. */
  owner?: string;
  /** Why it cannot be written. */
  error?: MappingError;
}

export interface Listing {
  scope: Scope;
  elements: Element[];
  /** The keys of the parents whose lists these are. */
  owners: string[];
  /** What it lacks is to be removed. */
  isComplete: boolean;
}

/** Undefined when the event has no such list. */
export async function listingOf(
  scope: Scope,
  each: EachRule,
  write: RecordWrite,
  isCut: boolean,
): Promise<Listing | undefined> {
  const value = await scope.fetchedValue('each', each.list);
  if (value === undefined || value === null) return undefined;
  // JSONata gives a sequence of one as the value itself.
  const items = Array.isArray(value) ? value : [value];
  if (items.length > MAX_ELEMENTS)
    throw scope.error('each', `it has ${items.length} elements, and the limit is ${MAX_ELEMENTS}`);
  const [parent] = scope.route.parents;
  const ownerIn = async (within: Scope): Promise<string | undefined> =>
    (parent && (await within.optionalKey(`${parent.option}.key`, parent.key))) ?? undefined;
  const shared = each.isPerItem.parent ? undefined : await ownerIn(scope);

  const elements: Element[] = [];
  const firsts = new Map<string, Element>();
  let isComplete = !isCut && (each.complete === undefined || (await scope.holds('complete', each.complete)));
  for (const [index, item] of items.entries()) {
    if (index % ELEMENTS_A_TURN === ELEMENTS_A_TURN - 1) await nextTurn();
    const element: Element = { position: index + 1, scope: scope.with({ item }) };
    elements.push(element);
    try {
      element.owner = each.isPerItem.parent ? await ownerIn(element.scope) : shared;
      element.key = await element.scope.key('key', write.key);
    } catch (error) {
      if (!(error instanceof MappingError)) throw error;
      const { when } = scope.route;
      if (when && !(await element.scope.holds('when', when).catch(() => true))) continue;
      element.error = error;
      // It may be any of those that seem to be missing.
      isComplete = false;
      continue;
    }
    const first = firsts.get(element.key) ?? element;
    firsts.set(element.key, first);
    if (first === element) continue;
    element.error = scope.error('key', `elements ${first.position} and ${element.position} have the same key`);
    first.error ??= element.error;
  }
  const owners = [...new Set([shared, ...elements.map(({ owner }) => owner)])].filter((owner) => owner !== undefined);
  return { scope, elements, owners, isComplete };
}
