import { instantToMs } from '../../base/values/instant.js';
import { isObject, type Json, type JsonObject, textAt, valueAt } from '../../base/values/json.js';
import type { Lister, Window } from '../../core/adapters/lister.js';
import { callProvider, ProviderApiError } from '../shared/api.js';
import { followable, readListed, requireSuccess, unexpectedReply } from '../shared/list-replies.js';
import { coveredBackTo } from '../shared/window.js';
import { stripeEvent } from './event.js';

const MEMORY_MS = 30 * 86_400_000;
const PAGE_SIZE = '100';
/** API v2 has no default version. */
const THIN_VERSION = '2026-11-18.endive';

interface Api {
  apiKey: string;
  baseUrl: string;
}

/** `position` is the list's own mark for the next page. */
type List = (
  api: Api,
  account: string | undefined,
  window: Window,
  position: string | undefined,
) => Promise<{ events: JsonObject[]; position: string | undefined }>;

/** Stripe keeps a list for each account and kind of event. They are read one after another. */
export function stripeLister(api: Api, options: { accounts: string[]; thinEvents: boolean }): Lister {
  const kinds = options.thinEvents ? [listSnapshots, listThin] : [listSnapshots];
  const lists = [undefined, ...options.accounts].flatMap((account) => kinds.map((list) => ({ account, list })));
  const names = lists.map(({ account, list }) => `${account ?? 'own'}/${list === listThin ? 'v2' : 'v1'}`);
  return {
    memoryMs: MEMORY_MS,
    async page(window, cursor) {
      // By name, since a restart in mid-run may have changed the accounts.
      const index = cursor === undefined ? 0 : names.indexOf(textAt(cursor, 'list') ?? '');
      const current = lists[index];
      if (!current) throw new ProviderApiError("The source's options changed during the run", { permanent: true });
      const { events, position } = await current.list(api, current.account, window, textAt(cursor, 'position'));
      const read = events.map((json) =>
        readListed('Stripe', () => stripeEvent(json, Buffer.from(JSON.stringify(json)))),
      );
      const reached = read.at(-1)?.occurredAt;
      const covered = position === undefined ? 1 : reached && coveredBackTo(window, instantToMs(reached));
      const list = names[position === undefined ? index + 1 : index];
      return {
        items: read.map((event) => ({ kind: 'event', event })),
        next: list === undefined ? undefined : { list, position: position ?? null },
        fraction: (index + (covered || 0)) / lists.length,
      };
    },
  };
}

const listSnapshots: List = async (api, account, { sinceMs, untilMs }, position) => {
  const query = new URLSearchParams({
    limit: PAGE_SIZE,
    'created[gte]': String(Math.floor(sinceMs / 1000)),
    'created[lte]': String(Math.floor(untilMs / 1000)),
    ...(position && { starting_after: position }),
  });
  const { json, data } = await get(api, `${api.baseUrl}/v1/events?${query}`, account, {
    ...(account && { 'Stripe-Account': account }),
  });
  const hasMore = valueAt(json, 'has_more');
  if (typeof hasMore !== 'boolean') throw unexpectedReply('Stripe', 'the list has no "has_more"');
  // The next page starts after an event of this one, so the only way on is to ask again.
  if (hasMore && data.length === 0) throw new ProviderApiError('Stripe sent an empty page and said there is more');
  return {
    // A Connect webhook always names its account.
    events: account === undefined ? data : data.map((event) => ({ ...event, account })),
    position: hasMore ? textAt(data.at(-1), 'id') : undefined,
  };
};

const listThin: List = async (api, account, { sinceMs, untilMs }, position) => {
  const query = new URLSearchParams({
    limit: PAGE_SIZE,
    'created[gte]': new Date(sinceMs).toISOString(),
    'created[lte]': new Date(untilMs).toISOString(),
  });
  const { json, data } = await get(api, `${api.baseUrl}/v2/core/events${position ?? `?${query}`}`, account, {
    'Stripe-Version': THIN_VERSION,
    ...(account && { 'Stripe-Context': account }),
  });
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
  { apiKey }: Api,
  url: string,
  account: string | undefined,
  headers: Record<string, string>,
): Promise<{ json: Json | undefined; data: JsonObject[] }> {
  const reply = await callProvider({ method: 'GET', url, headers: { Authorization: `Bearer ${apiKey}`, ...headers } });
  const { json } = requireSuccess('Stripe', reply, account ? `the events of ${account}` : 'its events');
  const data = valueAt(json, 'data');
  if (!Array.isArray(data) || !data.every(isObject)) throw unexpectedReply('Stripe', '"data" is not a list of events');
  return { json, data };
}
