import { instantToMs } from '../../base/values/instant.js';
import { type JsonObject, textAt } from '../../base/values/json.js';
import type { Listed, Lister } from '../../core/adapters/lister.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { ProviderApiError } from '../shared/api.js';
import { readListed } from '../shared/list-replies.js';
import { coveredBackTo } from '../shared/window.js';
import { ownersOf, type StripeApi } from './api.js';
import { stripeEvent } from './event.js';
import { listSnapshots, listThin } from './event-lists.js';
import { inVersion } from './refetch.js';

const MEMORY_MS = 30 * 86_400_000;
/** How long Stripe retries a delivery. For a sandbox it says only "a few hours". */
const RETRIES_MS = { live: 3 * 86_400_000, sandbox: 6 * 3_600_000 };

const read = (json: JsonObject): ProviderEvent =>
  readListed('Stripe', () => stripeEvent(json, Buffer.from(JSON.stringify(json))));

/** Stripe keeps a list for each account and kind of event. They are read one after another. */
export function stripeLister(api: StripeApi, options: { accounts: string[]; thinEvents: boolean }): Lister {
  const kinds = options.thinEvents ? [listSnapshots, listThin] : [listSnapshots];
  const lists = ownersOf(api, options.accounts).flatMap((owner) => kinds.map((list) => ({ owner, list })));
  const names = lists.map(
    ({ owner, list }) => `${owner.context ?? owner.account ?? 'own'}/${list === listThin ? 'v2' : 'v1'}`,
  );
  return {
    memoryMs: MEMORY_MS,
    async page(window, cursor, { isBackfill } = { isBackfill: false }) {
      // By name, since a restart in mid-run may have changed the accounts.
      const index = cursor === undefined ? 0 : names.indexOf(textAt(cursor, 'list') ?? '');
      const current = lists[index];
      if (!current) throw new ProviderApiError("The source's options changed during the run", { permanent: true });
      const { events, position } = await current.list(api, current.owner, window, textAt(cursor, 'position'));
      const isLeft = (json: JsonObject): boolean => !isBackfill && isBeingRetried(json, window.untilMs);
      const taken = events.filter((json) => !isLeft(json));
      const last = events.at(-1);
      const reached = last && read(last).occurredAt;
      const covered = position === undefined ? 1 : reached && coveredBackTo(window, instantToMs(reached));
      const list = names[position === undefined ? index + 1 : index];
      return {
        items: taken.map((json) => itemOf(api, json)),
        pending: events.filter(isLeft).map(read),
        caveat: api.apiVersion === undefined ? versionCaveat(taken) : undefined,
        next: list === undefined ? undefined : { list, position: position ?? null },
        fraction: (index + (covered || 0)) / lists.length,
      };
    },
  };
}

/** The webhook has the object as it was, in the endpoint's version, and would be dropped as a repeat of a listed copy. */
function isBeingRetried({ pending_webhooks, livemode, created }: JsonObject, nowMs: number): boolean {
  return Number(pending_webhooks) > 0 && nowMs - Number(created) * 1000 < RETRIES_MS[livemode ? 'live' : 'sandbox'];
}

function itemOf(api: StripeApi, json: JsonObject): Listed {
  const event = read(json);
  const { apiVersion } = api;
  // A thin event has no version.
  if (apiVersion === undefined || json.api_version === apiVersion || json.object === 'v2.core.event')
    return { kind: 'event', event };
  return {
    kind: 'reference',
    id: event.id,
    type: event.type,
    fetch: async () => read(await inVersion(api, apiVersion, json)),
  };
}

export function versionCaveat(events: JsonObject[]): string | undefined {
  const versions = [...new Set(events.flatMap((event) => textAt(event, 'api_version') ?? []))].sort();
  if (versions.length === 0) return undefined;
  return `Stripe lists events in API version ${versions.join(' and ')}, which may not be the shape that the routes expect. Set the source's apiVersion to that of your endpoint.`;
}
