import type { TieHints } from '../adapters/tie-hints.js';

export interface Tied {
  event: string;
  /** A digest of the provider's object that the event is about. Store version 2 did not say. */
  object?: string;
  hints?: TieHints;
  /** Set when the values come from asking the provider, which outranks anything that the events say. */
  fetchedAtMs?: number;
}

/**
 * Those that no evidence puts before another. "Follows" is not transitive, so this takes the whole set at once:
 * comparing each newcomer with the winner so far would let the order of arrival decide.
 */
export function contenders<T extends Tied>(tied: T[]): T[] {
  if (tied.length === 1) return tied;
  // Hints and refetches say nothing about the order of two objects, so there the event key decides.
  const lastKey = tied.reduce((a, b) => (b.event > a.event || (b.event === a.event && byRank(b, a) < 0) ? b : a));
  const fetched = highest(ofSameObject(tied, lastKey), (one) => one.fetchedAtMs ?? 0);
  const inPhase = highest(fetched, (one) => one.hints?.phase ?? 0);
  const last = inPhase.filter((one) => !inPhase.some((other) => follows(other, one) && !follows(one, other)));
  return highest(last.length > 0 ? last : inPhase, (one) => one.hints?.stage ?? 0);
}

export function ofSameObject<T extends Tied>(tied: T[], { object }: Tied): T[] {
  return tied.some((one) => one.object === undefined) ? tied : tied.filter((one) => one.object === object);
}

/** A total order, best first, from what each one says of itself. The event key has the last word. */
export function byRank(a: Tied, b: Tied): number {
  return (
    (b.fetchedAtMs ?? 0) - (a.fetchedAtMs ?? 0) ||
    (b.hints?.phase ?? 0) - (a.hints?.phase ?? 0) ||
    (b.hints?.stage ?? 0) - (a.hints?.stage ?? 0) ||
    Number(b.event > a.event) - Number(b.event < a.event)
  );
}

function follows(later: Tied, earlier: Tied): boolean {
  const before = Object.entries(later.hints?.before ?? {});
  const after = earlier.hints?.after;
  return after !== undefined && before.length > 0 && before.every(([name, was]) => (after[name] ?? '') === was);
}

function highest<T>(items: T[], score: (item: T) => number): T[] {
  const top = Math.max(...items.map(score));
  return items.filter((item) => score(item) === top);
}
