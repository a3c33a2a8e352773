import { listAt, textAt } from '../../base/values/json.js';
import type { Target, WriteItem } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import type { Client } from './client.js';
import { isNotFound, itemFailure, unconfirmed } from './failure.js';
import { byRecordId, lookUp } from './lookup.js';
import { storedKey } from './values.js';

/** Archives the records that exist. HubSpot takes only its own IDs here, so items without one are looked up first. */
export async function archive(client: Client, target: Target, items: WriteItem[]): Promise<void> {
  const { object, keyField } = target;
  const keys = items.flatMap(({ key, existing }) => (existing?.crmId ? [] : ((existing ? existing.key : key) ?? [])));
  // A contact that has the key only as a secondary address is more than this record.
  const owners = [...(await lookUp(client, target, keys))].filter(
    ([key, { properties }]) => storedKey(keyField, textAt(properties, keyField) ?? '') === storedKey(keyField, key),
  );
  const ids = [...items.flatMap(({ existing }) => existing?.crmId ?? []), ...owners.map(([, { id }]) => id)];
  if (await archiveIds(client, object, ids)) return;
  // One of the records was gone, and the reply does not say what became of the others.
  const found = await lookUp(client, byRecordId(object), ids);
  const remaining = ids.filter((id) => found.get(id)?.id === id);
  if (!(await archiveIds(client, object, remaining))) throw unconfirmed('the delete');
}

/** False when HubSpot answers 404. */
async function archiveIds(client: Client, object: string, ids: string[]): Promise<boolean> {
  if (ids.length === 0) return true;
  const inputs = [...new Set(ids)].map((id) => ({ id }));
  const reply = await attempt(client.request('POST', 'objects', [object, 'batch', 'archive'], { inputs }));
  if (reply instanceof WriteError) {
    if (reply.kind !== 'refused' || reply.details.httpStatus !== 404) throw reply;
    return false;
  }
  const problem = listAt(reply.json, 'errors').find((error) => !isNotFound(error));
  if (problem) throw itemFailure(problem, reply.status);
  return true;
}
