import { sameJson } from '../../base/values/json.js';
import type { ParentLink } from './merge.js';

/**
 * A write whose outcome is unknown may have landed, or may still land on top of a newer one. These pure rules say
 * when the record has to be written again because of that.
 */
export interface Doubt {
  /** The last moment at which such a write can land. */
  untilMs: number;
  /** A digest of what it would leave in the destination. Empty when there are several that differ. */
  content: string;
  /** The events that it carried and that have not been merged since. */
  events: string[];
  /** The links that it may have made. Where links pile up, writing the right one does not remove these. */
  parents: ParentLink[];
  /** The whole record has been written since `untilMs`. */
  overwritten: boolean;
}

const MAX_EVENTS = 20;

export function addDoubt(
  earlier: Doubt | undefined,
  untilMs: number,
  write: Pick<Doubt, 'content' | 'events' | 'parents'>,
): Doubt {
  const { content, events, parents } = write;
  const open = earlier?.overwritten ? undefined : earlier;
  return {
    untilMs: Math.max(untilMs, earlier?.untilMs ?? 0),
    content: open === undefined || open.content === content ? content : '',
    events: [...new Set([...(earlier?.events ?? []), ...events])].slice(-MAX_EVENTS),
    parents: [
      ...(open?.parents ?? []).filter((one) => !parents.some((other) => sameJson(one, other))),
      ...parents,
    ].slice(-MAX_EVENTS),
    overwritten: false,
  };
}

export interface Commit {
  content: string;
  events: string[];
  /** When the write began. Undefined when there was nothing to write. */
  writtenAtMs: number | undefined;
}

export function afterCommit(doubt: Doubt, commit: Commit): { doubt: Doubt | undefined; rewrite: boolean } {
  const events = doubt.events.filter((event) => !commit.events.includes(event));
  const overwritten = doubt.overwritten || (commit.writtenAtMs ?? 0) >= doubt.untilMs;
  // A receiver that deduplicates by key ignores the retry, and keeps what the first try said.
  const retried = commit.writtenAtMs !== undefined && events.length < doubt.events.length;
  return {
    doubt: overwritten && events.length === 0 ? undefined : { ...doubt, events, overwritten },
    // The same values landing late do no harm.
    rewrite: commit.content !== doubt.content && (!overwritten || retried),
  };
}
