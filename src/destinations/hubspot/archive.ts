import { listAt, textAt } from '../../base/values/json.js';
import type { Target } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import type { Client } from './client.js';
import { itemFailure, unconfirmed } from './failure.js';
import { lookUp } from './lookup.js';

/** Archives the records that exist. HubSpot takes only its own IDs here, so the keys are looked up first. */
export async function archive(client: Client, target: Target, keys: string[]): Promise<void> {
  const inputs = [...(await lookUp(client, target, keys)).values()].map(({ id }) => ({ id }));
  if (inputs.length === 0) return;
  const reply = await attempt(client.request('POST', 'objects', [target.object, 'batch', 'archive'], { inputs }));
  if (reply instanceof WriteError) {
    if (reply.kind !== 'refused' || reply.details.httpStatus !== 404) throw reply;
    // A record went between the two calls, and the reply does not say what became of the others.
    if ((await lookUp(client, target, keys)).size > 0) throw unconfirmed('the delete');
    return;
  }
  const problem = listAt(reply.json, 'errors').find((error) => textAt(error, 'category') !== 'OBJECT_NOT_FOUND');
  if (problem) throw itemFailure(problem, reply.status);
}
