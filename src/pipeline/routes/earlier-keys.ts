import { parseJson } from '../../base/values/parse-json.js';
import type { KeySpace } from '../../core/config/config.js';
import type { Expression } from '../../core/config/expression.js';
import { eventError, type RouteOutcome } from '../../core/events/outcome.js';
import { MappingError, type Scope } from '../../core/mapping/scope.js';
import type { Pass, RouteStep } from './pass.js';

/** Finds a business key that was spent before an edit: under another name, or as another expression spelt it. */

interface Spent {
  event: string;
  created_at?: number;
}

export interface Search<T> {
  once: Expression | undefined;
  key: string;
  /** The route's own comes first. */
  spaces: KeySpace[];
  find(space: string, key: string): Promise<T | undefined>;
}

/** What it takes to look for an event's keys. */
export type Seeker = Pick<Pass, 'scope' | 'scopes' | 'event' | 'runs' | 'store'>;

export const unsettled = ({ scope }: Seeker, question: string): RouteOutcome => ({
  kind: 'failed',
  error: eventError('config', `${scope.route.label}: ${question} Then replay this event.`),
});

export const awaitAnswer: RouteStep = async (pass) => {
  const { question } = pass.scope.route.past;
  return question ? unsettled(pass, question) : undefined;
};

export const countsIn = ({ untilMs }: KeySpace, { created_at = 0 }: Spent): boolean =>
  untilMs === undefined || created_at <= untilMs;

/** Who has a business key today. It is read without claiming anything. */
export interface Holding<T> {
  /** The ID that the key would get. */
  id: string;
  spent?: T;
  /** Set where nobody can tell. */
  outcome?: RouteOutcome;
}

/** What has the key, or the route's outcome where nobody can tell, or neither. */
export async function findSpent<T extends Spent>(
  pass: Seeker,
  { once, key, spaces, find }: Search<T>,
): Promise<{ spent?: T; outcome?: RouteOutcome }> {
  const { scope, event } = pass;
  const { onces, sources } = scope.route.past;
  const renamed = once ? [] : sources.map((source) => source + event.idempotency_key.slice(event.source.length));
  const respelt = (await keysBy(scope, onces)).filter((one) => one !== key);
  let outcome: RouteOutcome | undefined;
  for (const spelling of [key, ...renamed, ...respelt]) {
    for (const space of spaces) {
      const spent = await find(space.id, spelling);
      if (spent === undefined || !countsIn(space, spent)) continue;
      const isOwn = spent.event === event.idempotency_key;
      // The old expression may have been too coarse. What counts is whether the two events agree by the new one.
      const theirs = isOwn || !respelt.includes(spelling) ? key : await keyNowOf(pass, spent.event, once);
      if (theirs !== undefined && theirs !== key) continue;
      const question = space.question ?? (theirs === undefined ? cannotCompare(spent.event) : undefined);
      if (question === undefined) return { spent };
      outcome ??= unsettled(pass, question);
    }
  }
  return { outcome };
}

const cannotCompare = (holder: string): string =>
  `By an earlier "once" this repeats ${holder}, whose key by today's cannot be worked out. If it is a repeat, ignore ` +
  'it. If the earlier keys no longer count, add `formerly: []` to the route.';

/** Without those for which an expression gives no key: it was not written for such an event. */
export async function keysBy(scope: Scope, expressions: Expression[]): Promise<string[]> {
  const keys: string[] = [];
  for (const expression of expressions) {
    try {
      keys.push(await scope.with({}).key('once', expression));
    } catch (error) {
      if (!(error instanceof MappingError)) throw error;
    }
  }
  return keys;
}

async function keyNowOf(
  { runs, store, scope }: Seeker,
  holder: string,
  once?: Expression,
): Promise<string | undefined> {
  if (once === undefined) return holder;
  const run = await runs.describe(holder);
  const envelope = run && (await runs.envelopeOf(run));
  const bytes = envelope && !envelope.erased ? await store.bodies.read(envelope) : undefined;
  if (!envelope || bytes === undefined) return undefined;
  const { raw_body_base64: _inline, raw_body_ref: _stored, ...event } = envelope;
  return (await keysBy(scope.with({ body: parseJson(bytes), event }), [once]))[0];
}
