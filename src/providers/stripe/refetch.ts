import { isObject, type Json, type JsonObject, textAt } from '../../base/values/json.js';
import { ProviderApiError, UnrecoverableItem } from '../shared/api.js';
import type { StripeApi } from './api.js';
import { fetchObject, RESOURCES } from './objects.js';

/** The event with its object as it is now. Undefined when that is deleted, or cannot be fetched by its ID. */
export async function refetchObject(api: StripeApi, body: Json): Promise<JsonObject | undefined> {
  const resource = RESOURCES.get(textAt(body, 'data.object.object') ?? '');
  const id = textAt(body, 'data.object.id');
  if (resource === undefined || id === undefined || !isObject(body)) return undefined;
  // The routes were written for the endpoint's version of the object, which need not be the account's default.
  const apiVersion = api.apiVersion ?? textAt(body, 'api_version');
  const owner = { account: textAt(body, 'account'), context: textAt(body, 'context') };
  const object = await fetchObject({ ...api, apiVersion }, resource, id, owner);
  return object && { ...body, ...(apiVersion && { api_version: apiVersion }), data: { object } };
}

/** A listed event keeps the version of its creation, whatever is asked for. Only its object can be had in another. */
export async function inVersion(api: StripeApi, apiVersion: string, event: JsonObject): Promise<JsonObject> {
  const unrecoverable = (reason: string, listAgainFromMs?: number): UnrecoverableItem =>
    new UnrecoverableItem(
      `${event.id} (${event.type}) is in API version ${event.api_version}, not ${apiVersion}, and was not recovered. ${reason}.`,
      { failsRun: true, listAgainFromMs },
    );
  const current = await refetchObject({ ...api, apiVersion }, event).catch((error: unknown) => {
    const isDenied = error instanceof ProviderApiError && error.details.httpStatus === 403;
    throw isDenied ? unrecoverable(error.message, Number(event.created) * 1000) : error;
  });
  if (current) return current;
  const [object = '', id] = [textAt(event, 'data.object.object'), textAt(event, 'data.object.id')];
  // A deleted object is a bare ID in every version.
  if (id !== undefined && RESOURCES.has(object) && textAt(event, 'type')?.endsWith('.deleted'))
    return { ...event, api_version: apiVersion, data: { object: { id, object, deleted: true } } };
  throw unrecoverable('Its object is deleted, or cannot be fetched by its ID. Resend the event from Stripe');
}
