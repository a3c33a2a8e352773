import { type Instant, instantToMs, parseInstant } from '../../base/values/instant.js';
import { isObject, type Json, textAt, valueAt } from '../../base/values/json.js';
import type { Listed, Lister } from '../../core/adapters/lister.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { ProviderApiError, UnrecoverableItem } from '../shared/api.js';
import { followable, nextLink, readListed, unexpectedReply } from '../shared/list-replies.js';
import { coveredBackTo } from '../shared/window.js';
import { getFromGitHub, quotaWaitMs } from './api.js';
import { githubEvent } from './event.js';

interface Hook {
  apiKey: string;
  baseUrl: string;
  hook: string;
  memoryMs: number;
}

/** A row of the list. An event has one for each time that it was sent. */
interface Attempt {
  /** Digits, since these exceed 2^53. */
  id: string;
  guid: string;
  name: string;
  action: string | undefined;
  at: Instant;
  isRedelivery: boolean;
}

export function githubLister({ apiKey, baseUrl, hook, memoryMs }: Hook): Lister {
  const deliveries = `${baseUrl}/${hook}/deliveries`;

  async function fetchEvent({ id, guid, name, at }: Attempt): Promise<ProviderEvent> {
    const { json } = await getFromGitHub(apiKey, `${deliveries}/${id}`, `delivery ${guid}`).catch((error: unknown) => {
      // The list was readable a moment ago, so this delivery has just passed out of GitHub's memory.
      const isGone = error instanceof ProviderApiError && error.details.httpStatus === 404;
      throw isGone ? new UnrecoverableItem(`GitHub no longer has delivery ${guid} (${name}).`) : error;
    });
    const payload = valueAt(json, 'request.payload');
    if (payload === null)
      throw new UnrecoverableItem(
        `GitHub's delivery ${guid} has no payload. Try to redeliver this ${name} event there.`,
      );
    if (!isObject(payload)) throw unexpectedReply('GitHub', `delivery ${guid} has no "request.payload"`);
    const event = readListed('GitHub', () => githubEvent(guid, name, Buffer.from(JSON.stringify(payload))));
    // Dated by its recovery, an old event would overwrite the newer ones that did arrive.
    return { ...event, occurredAt: event.occurredAt ?? at };
  }

  const reference = (attempt: Attempt): Listed => ({
    kind: 'reference',
    id: attempt.guid,
    type: attempt.action === undefined ? attempt.name : `${attempt.name}.${attempt.action}`,
    fetch: () => fetchEvent(attempt),
  });

  return {
    memoryMs,
    async page(window, cursor) {
      const query = new URLSearchParams({ per_page: '100', ...(typeof cursor === 'string' && { cursor }) });
      const { json, headers } = await getFromGitHub(apiKey, `${deliveries}?${query}`, `the deliveries of ${hook}`);
      if (!Array.isArray(json)) throw unexpectedReply('GitHub', 'the deliveries are not a list');
      const attempts = json.map(attemptOf);
      // GitHub's times are whole seconds.
      const sinceMs = Math.floor(window.sinceMs / 1000) * 1000;
      const isOlder = ({ at }: Attempt): boolean => instantToMs(at) < sinceMs;
      // Leaving redeliveries out gives each GUID once, with its first time, however its rows fall across pages.
      const firsts = attempts.filter(
        (row) => !row.isRedelivery && !isOlder(row) && instantToMs(row.at) <= window.untilMs,
      );
      const last = attempts.at(-1);
      return {
        items: [...new Map(firsts.map((row) => [row.guid, row])).values()].map(reference),
        // There is no time filter. Going on to a wholly older page allows for rows that are slightly out of order.
        next: last && attempts.every(isOlder) ? undefined : nextCursor(headers, baseUrl, cursor),
        fraction: last && coveredBackTo(window, instantToMs(last.at)),
        pauseMs: quotaWaitMs(headers),
      };
    },
  };
}

function attemptOf(row: Json): Attempt {
  const [id = '', guid, name, action] = ['id', 'guid', 'event', 'action'].map((path) => textAt(row, path));
  const at = parseInstant(valueAt(row, 'delivered_at'));
  if (!/^\d+$/.test(id) || guid === undefined || name === undefined || at === undefined) {
    throw unexpectedReply('GitHub', 'a delivery lacks its "id", "guid", "event" or "delivered_at"');
  }
  return { id, guid, name, action, at, isRedelivery: valueAt(row, 'redelivery') === true };
}

function nextCursor(headers: Headers, baseUrl: string, current: Json | undefined): string | undefined {
  const link = nextLink(headers);
  if (link === undefined) return undefined;
  const cursor = followable('GitHub', link, baseUrl).searchParams.get('cursor');
  if (!cursor || cursor === current) throw unexpectedReply('GitHub', 'the link to the next page has no new cursor');
  return cursor;
}
