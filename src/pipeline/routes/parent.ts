import { digestOf } from '../../base/values/digest.js';
import { formatDuration } from '../../base/values/duration.js';
import { parseInstant } from '../../base/values/instant.js';
import type { ParentRule } from '../../core/config/config.js';
import type { Expression } from '../../core/config/expression.js';
import type { EventHeader } from '../../core/events/envelope.js';
import { eventError, type RouteOutcome } from '../../core/events/outcome.js';
import { PARENT_MISSING } from '../../core/events/report.js';
import { viewsSince } from '../../core/groups/past.js';
import { viewOfAll } from '../../core/groups/view.js';
import { mapParents } from '../../core/mapping/mapping.js';
import type { Scope } from '../../core/mapping/scope.js';
import type { RecordRow } from '../../core/records/row.js';
import { recordId } from '../../core/records/row.js';
import type { RecordView } from '../../core/records/state.js';
import { destinationLock, type Store } from '../../store/store.js';
import { addWaiter, recordTopic } from '../../store/waiters.js';
import { fetchParent } from './fetch-parent.js';
import type { Pass, RouteStep } from './pass.js';

/** It registers for all that are missing, so that it is woken by whichever comes last. */
export const awaitParents: RouteStep = async (pass) => {
  const { awaited, links } = await mapParents(pass.scope, pass.record?.key);
  pass.links = links;
  const holdUps: RouteOutcome[] = [];
  for (const { rule, key } of awaited) {
    // The elements of a list mostly share their parents. A condition may read `item`, and so is asked of each.
    const id = `${rule.option} ${key}`;
    const holdUp = (rule.until ? undefined : pass.holdUps?.get(id)) ?? holdUpFor(pass, rule, key);
    pass.holdUps?.set(id, holdUp);
    holdUps.push(...[(await holdUp) ?? []].flat());
  }
  const soonest = (outcome: RouteOutcome): number => (outcome.kind === 'wait' ? (outcome.untilMs ?? 0) : 0);
  return holdUps.sort((a, b) => soonest(a) - soonest(b))[0];
};

/** Undefined once the parent has landed, or is no longer waited for. */
export async function holdUpFor(
  pass: Pass,
  rule: Omit<ParentRule, 'key'>,
  key: string,
): Promise<RouteOutcome | undefined> {
  const { store, scope, event, progress } = pass;
  if (await isParentReady(store, scope, rule, key, event, !progress.isInline)) return undefined;
  const parent = `${rule.record.record} ${key}${rule.until ? ` with ${rule.until.text}` : ''}`;
  const waiting = (untilMs: number): RouteOutcome => ({
    kind: 'wait',
    status: 'waiting',
    reason: `waiting for ${parent}`,
    untilMs,
  });
  // No webhook is on its way for the parent of an imported object.
  const waitMs = event.imported && rule.onTimeout !== 'dead-letter' ? 0 : rule.waitMs;
  const untilMs = progress.startedAtMs + waitMs;
  if (Date.now() < untilMs) return waiting(untilMs);
  if (rule.onTimeout === 'write') return undefined;
  let message = `${scope.route.label}: the parent ${parent} did not arrive within ${formatDuration(waitMs)}`;
  if (rule.onTimeout === 'fetch') {
    const fetched = progress.isInline ? Date.now() : await fetchParent(pass, rule.record, key);
    if (typeof fetched === 'number') return waiting(fetched);
    if (typeof fetched !== 'string') return fetched;
    message += `, and ${fetched}`;
  }
  return { kind: 'failed', error: eventError(PARENT_MISSING, message) };
}

/** Whether the event may go ahead. If it may not, it is registered to be woken when the parent next changes. */
export async function isParentReady(
  store: Store,
  scope: Scope,
  rule: Pick<ParentRule, 'record' | 'until' | 'option'>,
  key: string,
  { idempotency_key: event, occurred_at }: Pick<EventHeader, 'idempotency_key' | 'occurred_at'>,
  canBeWoken = true,
): Promise<boolean> {
  const { record, destination } = rule.record;
  const passId = digestOf([
    scope.route.id,
    event,
    ...(rule.option === 'parent' && !scope.route.each ? [] : [rule.option, key]),
  ]);
  const isReady = async (rows: RecordRow[]): Promise<boolean> => {
    if (viewOfAll(rows).existence === 'unknown') return false;
    // A deleted parent has landed too: had the delete come later, the child would have been written.
    if (rule.until === undefined) return true;
    if (!(await hasHeld(scope, rule.until, rows, occurred_at))) return hasPassed(store, passId);
    await store.db
      .insertInto('hw_parent_passes')
      .values({ id: passId, event, created_at: Date.now() })
      .onConflict((conflict) => conflict.column('id').doNothing())
      .execute();
    return true;
  };

  if (await isReady(await store.records.groupOf(store.db, record, key))) return true;
  if (!canBeWoken) return false;
  // Register first and check second. Under the lock, a parent that is landing now either sees the entry or is seen.
  const parent = await store.locked(destinationLock(destination), async (tx) => {
    await addWaiter(tx, recordTopic(recordId(record, key)), event);
    return store.records.groupOf(tx, record, key);
  });
  return isReady(parent);
}

/** Now, or at some moment since the child happened: the parent's events may have come early, or all at once. */
async function hasHeld(scope: Scope, until: Expression, rows: RecordRow[], since: string): Promise<boolean> {
  const holdsFor = ({ fields }: RecordView): Promise<boolean> =>
    scope.with({ parent: fields }).holds('parent.until', until);
  if (await holdsFor(viewOfAll(rows))) return true;
  for (const view of viewsSince(rows, parseInstant(since) ?? 0n)) if (await holdsFor(view)) return true;
  return false;
}

/** A condition that held once need not hold on a retry: the event's own write may have moved the parent on. */
async function hasPassed(store: Store, id: string): Promise<boolean> {
  return (
    (await store.db.selectFrom('hw_parent_passes').select('id').where('id', '=', id).executeTakeFirst()) !== undefined
  );
}
