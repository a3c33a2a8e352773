import { messageOf } from '../../base/errors.js';
import type { Destination, Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { withLanding } from '../../destinations/shared/http-failure.js';
import type { Lease } from './lease.js';

/** Undefined for an item whose write was cut short by the store or by a lost lease. It may have landed. */
export type Sent = WriteResult | undefined;

export async function sendItems(
  destination: Destination,
  target: Target,
  items: WriteItem[],
  lease: Lease,
): Promise<Sent[]> {
  const results = await inHalves(items, lease, async (some) => {
    const callsBefore = lease.calls;
    try {
      const answers = await destination.write(target, some, lease.call);
      if (answers.length !== some.length) throw new Error(`it gave ${answers.length} results for ${some.length} items`);
      return answers;
    } catch (error) {
      // An earlier call of this write may have changed something.
      const isUnsure =
        error instanceof WriteError && lease.calls - callsBefore > 1 && error.details.mayHaveLanded === undefined;
      throw isUnsure ? withLanding(error, true) : error;
    }
  });
  return results.map((result) => (result instanceof WriteError ? { ok: false, error: result } : result));
}

/** One result for each item. A batch that is refused as a whole is halved until each bad item stands alone. */
export async function inHalves<T, R>(
  items: T[],
  lease: Lease,
  attempt: (items: T[]) => Promise<R[]>,
): Promise<(R | WriteError | undefined)[]> {
  try {
    return await attempt(items);
  } catch (thrown) {
    if (lease.broken) return items.map(() => undefined);
    const error = thrown instanceof WriteError ? thrown : adapterFault(thrown);
    if (error.kind !== 'refused' || items.length === 1) return items.map(() => error);
  }
  const half = Math.ceil(items.length / 2);
  const first = await inHalves(items.slice(0, half), lease, attempt);
  const last = first.at(-1);
  // Once the destination throttles or fails, further halves would only press on it.
  if (last === undefined || (last instanceof WriteError && last.kind !== 'refused'))
    return [...first, ...items.slice(half).map(() => last)];
  return [...first, ...(await inHalves(items.slice(half), lease, attempt))];
}

function adapterFault(error: unknown): WriteError {
  const message = `The destination's adapter failed: ${messageOf(error)}`;
  return new WriteError('transient', message, { category: 'internal', mayHaveLanded: true });
}
