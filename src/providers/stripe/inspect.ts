import { isSuccess } from '../../base/http/request.js';
import { textAt } from '../../base/values/json.js';
import type { SourceUsage } from '../../core/adapters/provider.js';
import { ProviderApiError } from '../shared/api.js';
import { getFromStripe, type Owner, ownersOf, type StripeApi, stripeFailure } from './api.js';
import { listSnapshots } from './event-lists.js';
import { versionCaveat } from './lister.js';
import { RESOURCES } from './objects.js';

/** Tries the list of each account's events, and each kind of object that a tie could ask for. */
export async function inspectStripe(api: StripeApi, accounts: string[], usage: SourceUsage): Promise<string[]> {
  const owners = ownersOf(api, accounts);
  const warnings = new Set<string>();
  for (const owner of owners) for (const warning of await inspectEvents(api, owner)) warnings.add(warning);
  for (const { path, permission, events } of RESOURCES.values()) {
    if (!events.some(usage.writesOn)) continue;
    const reply = await getFromStripe(api, `/v1/${path}?limit=1`, owners[0]);
    if (isSuccess(reply)) continue;
    const { message } = stripeFailure(reply, path, permission);
    warnings.add(`${message}. Until then, these objects cannot be fetched to settle a tie or to change their version.`);
  }
  return [...warnings];
}

async function inspectEvents(api: StripeApi, owner: Owner): Promise<string[]> {
  try {
    const { events } = await listSnapshots(api, owner, { sinceMs: 0, untilMs: Date.now() }, undefined);
    if (api.apiVersion === undefined) return [versionCaveat(events) ?? []].flat();
    const listed = textAt(events[0], 'api_version') ?? api.apiVersion;
    if (listed === api.apiVersion) return [];
    return [
      `Stripe lists events in API version ${listed}, so a recovered event will carry its object as it is at recovery. To avoid that, make ${api.apiVersion} the account's default version.`,
    ];
  } catch (error) {
    // Any other failure, such as a wrong key, would only repeat for each object.
    if (error instanceof ProviderApiError && error.details.httpStatus === 403) return [error.message];
    throw error;
  }
}
