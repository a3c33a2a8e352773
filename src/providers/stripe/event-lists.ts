import { isSuccess } from '../../base/http/request.js';
import { isObject, type Json, type JsonObject, textAt, valueAt } from '../../base/values/json.js';
import type { Window } from '../../core/adapters/lister.js';
import { ProviderApiError } from '../shared/api.js';
import { followable, unexpectedReply } from '../shared/list-replies.js';
import { getFromStripe, isOrganizationKey, KNOWN_VERSION, type Owner, type StripeApi, stripeFailure } from './api.js';

const PAGE_SIZE = '100';

/** `position` is the list's own mark for the next page. */
export type List = (
  api: StripeApi,
  owner: Owner,
  window: Window,
  position: string | undefined,
) => Promise<{ events: JsonObject[]; position: string | undefined }>;

export const listSnapshots: List = async (api, owner, { sinceMs, untilMs }, position) => {
  const query = new URLSearchParams({
    limit: PAGE_SIZE,
    'created[gte]': String(Math.floor(sinceMs / 1000)),
    'created[lte]': String(Math.floor(untilMs / 1000)),
    ...(position && { starting_after: position }),
  });
  const { json, data } = await get(api, `/v1/events?${query}`, owner);
  const hasMore = valueAt(json, 'has_more');
  if (typeof hasMore !== 'boolean') throw unexpectedReply('Stripe', 'the list has no "has_more"');
  // The next page starts after an event of this one, so the only way on is to ask again.
  if (hasMore && data.length === 0) throw new ProviderApiError('Stripe sent an empty page and said there is more');
  return {
    // A webhook of Connect, or of an organization, always names its account.
    events: data.map((event) => ({ ...event, ...owner })),
    position: hasMore ? textAt(data.at(-1), 'id') : undefined,
  };
};

export const listThin: List = async (api, owner, { sinceMs, untilMs }, position) => {
  const account = owner.context ?? owner.account;
  const query = new URLSearchParams({
    limit: PAGE_SIZE,
    'created[gte]': new Date(sinceMs).toISOString(),
    'created[lte]': new Date(untilMs).toISOString(),
  });
  const path = `/v2/core/events${position ?? `?${query}`}`;
  const { json, data } = await get({ ...api, apiVersion: KNOWN_VERSION }, path, { context: account });
  const link = valueAt(json, 'next_page_url');
  if (link !== null && typeof link !== 'string') throw unexpectedReply('Stripe', 'the list has no "next_page_url"');
  // Only the query is kept, so that a `baseUrl` with a path of its own goes on working.
  const search = link === null ? undefined : followable('Stripe', link, api.baseUrl).search;
  if (search === '') throw unexpectedReply('Stripe', '"next_page_url" names no page');
  return {
    events: account === undefined ? data : data.map((event) => ({ ...event, context: event.context ?? account })),
    position: search,
  };
};

async function get(
  api: StripeApi,
  path: string,
  owner: Owner,
): Promise<{ json: Json | undefined; data: JsonObject[] }> {
  const account = owner.context ?? owner.account;
  if (account === undefined && isOrganizationKey(api)) {
    const message = 'The source\'s apiKey is an organization\'s, so name the accounts to list under "accounts"';
    throw new ProviderApiError(message, { permanent: true });
  }
  const reply = await getFromStripe(api, path, owner);
  if (!isSuccess(reply)) throw stripeFailure(reply, account ? `the events of ${account}` : 'its events', 'Events');
  const data = valueAt(reply.json, 'data');
  if (!Array.isArray(data) || !data.every(isObject)) throw unexpectedReply('Stripe', '"data" is not a list of events');
  return { json: reply.json, data };
}
