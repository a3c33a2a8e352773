import { listAt, valueAt } from '../../base/values/json.js';
import type { WriteError } from '../../core/adapters/write-error.js';
import type { Client } from './client.js';
import { itemFailure, saysGone, unconfirmed } from './failure.js';

/** Deletes by record ID, which keeps keys out of the path. Returns the failures, by ID. */
export async function remove(client: Client, ids: string[]): Promise<Map<string, WriteError>> {
  const reply = await client.request(
    'DELETE',
    `composite/sobjects?ids=${ids.map(encodeURIComponent).join(',')}&allOrNone=false`,
  );
  if (!Array.isArray(reply) || reply.length !== ids.length) throw unconfirmed('the delete');
  const failures = new Map<string, WriteError>();
  for (const [index, id] of ids.entries()) {
    const errors = listAt(reply[index], 'errors');
    if (valueAt(reply[index], 'success') !== true && !saysGone(errors)) failures.set(id, itemFailure(errors));
  }
  return failures;
}
