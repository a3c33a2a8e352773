import type { Window } from '../../core/adapters/lister.js';

/** How much of a window a newest-first list has covered on reaching this time. */
export function coveredBackTo({ sinceMs, untilMs }: Window, reachedMs: number): number {
  return Math.min(1, Math.max(0, (untilMs - reachedMs) / Math.max(1, untilMs - sinceMs)));
}
