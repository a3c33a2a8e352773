import { mapLimited } from '../../base/timing.js';
import { instantToMs } from '../../base/values/instant.js';
import type { ListedPage, Window } from '../../core/adapters/lister.js';
import { type Counts, firstWarnings, type PageResult, type Remarks } from '../../core/jobs/reconcile.js';
import { UnrecoverableItem } from '../../providers/shared/api.js';
import { type Recovery, recover } from './recover.js';

const ITEMS_AT_ONCE = 4;

/** Recovers what a page lists. An item that cannot be had, or not yet, is remarked on and holds up no other. */
export async function recoverListed(
  recovery: Recovery,
  { items, pending = [], caveat }: ListedPage,
  window: Window,
): Promise<Pick<PageResult, 'counts' | 'remarks'>> {
  const whole = items.filter(({ kind }) => kind !== 'reference');
  const counts = await recover(recovery, whole);
  const add = (more: Counts): void => {
    for (const name of ['listed', 'already_seen', 'recovered', 'unrouted'] as const) counts[name] += more[name];
  };
  const remarks: Remarks = { pending: 0, unrecoverable: 0, warnings: [] };
  const leave = (kind: 'pending' | 'unrecoverable', holdMs: number | undefined): void => {
    counts.listed++;
    remarks[kind]++;
    if (holdMs !== undefined) remarks.holdMs = Math.min(remarks.holdMs ?? holdMs, holdMs);
  };

  const references = new Map(items.flatMap((item) => (item.kind === 'reference' ? [[item.id, item] as const] : [])));
  await mapLimited([...references.values()], ITEMS_AT_ONCE, async (item) => {
    try {
      add(await recover(recovery, [item]));
    } catch (error) {
      if (!(error instanceof UnrecoverableItem)) throw error;
      leave('unrecoverable', error.consequence.listAgainFromMs);
      remarks.warnings.push(error.message);
      if (error.consequence.failsRun) remarks.shortfall ??= error.message;
    }
  });

  // The delivery that is pending may be to another endpoint, so only an event that is missing here holds the cursor.
  await mapLimited(pending, ITEMS_AT_ONCE, async (event) => {
    const found = await recover({ ...recovery, dryRun: true }, [{ kind: 'event', event }]);
    if (found.recovered === 0) add(found);
    else leave('pending', event.occurredAt === undefined ? window.sinceMs : instantToMs(event.occurredAt));
  });

  remarks.warnings = firstWarnings([...(caveat && counts.recovered > 0 ? [caveat] : []), ...remarks.warnings]);
  return { counts, remarks: remarks.pending > 0 || remarks.warnings.length > 0 ? remarks : undefined };
}
