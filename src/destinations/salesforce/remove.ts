import { listAt, textAt, valueAt } from '../../base/values/json.js';
import type { Target } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import type { Client } from './client.js';
import { errorCode, itemFailure, unconfirmed } from './failure.js';
import { lookUp } from './lookup.js';

/** Deletes the records that exist, by record ID, which keeps keys out of the path. Returns the failures, by key. */
export async function remove(client: Client, target: Target, keys: string[]): Promise<Map<string, WriteError>> {
  const failures = new Map<string, WriteError>();
  const doomed: { key: string; id: string }[] = [];
  for (const [key, records] of await lookUp(client, target, keys)) {
    const id = textAt(records[0], 'Id');
    if (records.length > 1) {
      const message = `${records.length} ${target.object} records have the ${target.keyField} ${key}, so none was deleted`;
      failures.set(key, new WriteError('refused', `${message}. Merge them, then replay`, { category: 'conflict' }));
    } else if (id) doomed.push({ key, id });
    else failures.set(key, unconfirmed('the lookup'));
  }
  if (doomed.length === 0) return failures;

  const ids = doomed.map(({ id }) => encodeURIComponent(id)).join(',');
  const reply = await client.request('DELETE', `composite/sobjects?ids=${ids}&allOrNone=false`);
  if (!Array.isArray(reply) || reply.length !== doomed.length) throw unconfirmed('the delete');
  for (const [index, { key }] of doomed.entries()) {
    const errors = listAt(reply[index], 'errors');
    const wasGone = errors.some((error) => errorCode(error) === 'ENTITY_IS_DELETED');
    if (valueAt(reply[index], 'success') !== true && !wasGone) failures.set(key, itemFailure(errors, target.keyField));
  }
  return failures;
}
