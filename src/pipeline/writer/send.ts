import { messageOf } from '../../base/errors.js';
import type { Destination, Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { withLanding } from '../../destinations/shared/http-failure.js';
import type { Lease } from './lease.js';

/** Undefined for an item whose write was cut short by the store or by a lost lease. It may have landed. */
export type Sent = WriteResult | undefined;

/** Writes the items. A batch that is refused as a whole is halved until each bad item stands alone. */
export async function sendItems(
  destination: Destination,
  target: Target,
  items: WriteItem[],
  lease: Lease,
): Promise<Sent[]> {
  const callsBefore = lease.calls;
  try {
    const results = await destination.write(target, items, lease.call);
    if (results.length !== items.length) throw new Error(`it gave ${results.length} results for ${items.length} items`);
    return results;
  } catch (thrown) {
    if (lease.broken) return items.map(() => undefined);
    let error = thrown instanceof WriteError ? thrown : adapterFault(thrown);
    // An earlier call of this write may have changed something.
    if (lease.calls - callsBefore > 1 && error.details.mayHaveLanded === undefined) error = withLanding(error, true);
    if (error.kind !== 'refused' || items.length === 1) return items.map(() => ({ ok: false, error }));
  }
  const half = Math.ceil(items.length / 2);
  const first = await sendItems(destination, target, items.slice(0, half), lease);
  const last = first.at(-1);
  // Once the destination throttles or fails, further halves would only press on it.
  if (last === undefined || (!last.ok && last.error.kind !== 'refused')) {
    return [...first, ...items.slice(half).map(() => last)];
  }
  return [...first, ...(await sendItems(destination, target, items.slice(half), lease))];
}

function adapterFault(error: unknown): WriteError {
  const message = `The destination's adapter failed: ${messageOf(error)}`;
  return new WriteError('transient', message, { category: 'internal', mayHaveLanded: true });
}
