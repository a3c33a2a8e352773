import { Refusal } from '../../base/http/refusal.js';
import { recordAction } from '../../store/audit.js';
import type { Store } from '../../store/store.js';
import { type EventRuns, noSuchEvent, reportOf } from '../runs/runs.js';
import { type Conversion, Ledger, type Review } from './ledger.js';

/** Decides an event's conversions, and has its workflow act on that. */
export async function reviewEvent(
  store: Store,
  runs: EventRuns,
  key: string,
  review: Review,
  overrule: boolean,
): Promise<void> {
  const ledger = new Ledger(store);
  const conversions = await ledger.ofEvent(key);
  if (conversions.length === 0 && !(await runs.describe(key))) throw noSuchEvent();
  let decided = 0;
  for (const { id } of conversions) if (await ledger.decide(id, review, overrule)) decided++;
  if (decided > 0)
    await recordAction(store, { actor: review.actor, action: review.decision, target: key, note: review.note });

  // A held event is also woken through the store. One that ended as rejected has to run again, and repeating the
  // request sees to that if it was cut short here.
  const run = (await runs.wake(key)) ? undefined : await runs.describe(key);
  const isCredited = conversions.length > 0 && conversions.every(({ status }) => status === 'credited');
  const isBehind = overrule && run?.closeTime && (decided > 0 || (isCredited && reportOf(run).status === 'rejected'));
  if (isBehind) await runs.replay(run, review.actor);
  else if (decided === 0) throw new Refusal(409, 'not_held', whyNotHeld((await ledger.ofEvent(key))[0]));
}

function whyNotHeld(conversion: Conversion | undefined): string {
  if (conversion === undefined) return 'This event is not held for review.';
  const { status, data } = conversion;
  const advice = status === 'rejected' ? ' To pay it after all, approve it with "overrule".' : '';
  return `This conversion was already ${status}, by ${data.review?.actor ?? 'the rules'}.${advice}`;
}
