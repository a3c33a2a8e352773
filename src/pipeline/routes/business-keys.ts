import { digestOf } from '../../base/values/digest.js';
import type { Expression } from '../../core/config/expression.js';
import { type RouteOutcome, repeatedKey } from '../../core/events/outcome.js';
import type { Progress } from '../../core/events/step.js';
import { claimBusinessKey, findBusinessKey, settleBusinessKey } from '../../store/business-keys.js';
import type { Store } from '../../store/store.js';
import { type EventRuns, reportOf } from '../runs/runs.js';
import { findSpent, type Holding, type Seeker } from './earlier-keys.js';
import type { RouteStep } from './pass.js';

interface Keeper {
  store: Store;
  runs: EventRuns;
}

const FIRST_LOOK_MS = 5000;

export const claimOnce: RouteStep = async (pass) => {
  const { write, past } = pass.scope.route;
  if (write?.once === undefined) return undefined;
  // Without a past, the claim itself finds the holder.
  const { id, spent, outcome } = await holderOfKey(pass, write.once, past.formers.length + past.onces.length > 0);
  if (outcome) return outcome;
  pass.businessKey = spent?.id ?? id;
  return contestKey(pass, pass.businessKey, pass.event.idempotency_key, pass.progress);
};

export async function holderOfKey(
  seeker: Seeker,
  once: Expression,
  looks = true,
): Promise<Holding<{ id: string; event: string }>> {
  const { id, past } = seeker.scope.route;
  const key = await seeker.scope.key('once', once);
  const find = (space: string, spelling: string): ReturnType<typeof findBusinessKey> =>
    findBusinessKey(seeker.store.db, digestOf([space, spelling]));
  const found = looks ? await findSpent(seeker, { once, key, spaces: [{ id }, ...past.formers], find }) : {};
  return { id: digestOf([id, key]), ...found };
}

/** Undefined when the event has the key, and otherwise what becomes of its route. */
async function contestKey(
  keeper: Keeper,
  id: string,
  event: string,
  { startedAtMs }: Progress,
): Promise<RouteOutcome | undefined> {
  let claim = await claimBusinessKey(keeper.store, id, event);
  if (claim.kind === 'contested' && (await settleIfAbandoned(keeper, id, claim.holder)))
    claim = await claimBusinessKey(keeper.store, id, event);
  if (claim.kind === 'ours') return undefined;
  if (claim.kind === 'spent') return repeatedKey(claim.holder);
  // A holder that is terminated wakes nobody, so the event also looks by itself, each time after twice as long.
  const untilMs = Date.now() + Math.max(Date.now() - startedAtMs, FIRST_LOOK_MS);
  const reason = `${claim.holder} has the same business key and is under way`;
  return { kind: 'wait', status: 'queued', reason, untilMs };
}

/** Ends the claim of a holder that has ended. One that failed, was stopped or was erased may have written. */
export async function settleIfAbandoned({ store, runs }: Keeper, id: string, holder: string): Promise<boolean> {
  const run = await runs.describe(holder);
  if (run?.status.name === 'RUNNING') return false;
  const wroteNothing = run?.status.name === 'COMPLETED' && reportOf(run).reason !== 'erased';
  await settleBusinessKey(store, id, holder, !wroteNothing);
  return true;
}
