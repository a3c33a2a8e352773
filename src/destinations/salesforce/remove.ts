import { listAt, valueAt } from '../../base/values/json.js';
import type { WriteResult } from '../../core/adapters/destination.js';
import type { Client } from './client.js';
import { isolatingCulprits } from './culprits.js';
import { itemFailure, saysGone, unconfirmed } from './failure.js';

/** Deletes by record ID, which keeps keys out of the path. Returns the results, by ID. */
export function remove(client: Client, ids: string[]): Promise<Map<string, WriteResult>> {
  return isolatingCulprits(
    ids,
    (id) => id,
    (some) => removeBatch(client, some),
  );
}

async function removeBatch(client: Client, ids: string[]): Promise<Map<string, WriteResult>> {
  const reply = await client.request(
    'DELETE',
    `composite/sobjects?ids=${ids.map(encodeURIComponent).join(',')}&allOrNone=false`,
  );
  if (!Array.isArray(reply) || reply.length !== ids.length) throw unconfirmed('the delete');
  const results = new Map<string, WriteResult>();
  for (const [index, id] of ids.entries()) {
    const errors = listAt(reply[index], 'errors');
    const isGone = valueAt(reply[index], 'success') === true || saysGone(errors);
    results.set(id, isGone ? { ok: true } : { ok: false, error: itemFailure(errors) });
  }
  return results;
}
