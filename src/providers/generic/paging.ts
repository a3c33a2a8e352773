import type { HttpReply } from '../../base/http/request.js';
import { textAt, valueAt } from '../../base/values/json.js';
import { ProviderApiError } from '../shared/api.js';
import { followable, nextLink, unexpectedReply } from '../shared/list-replies.js';
import type { ListOptions } from './list-options.js';

export const SENDER = 'The list endpoint';

type Paging = ListOptions['paging'];

/** A position is a cursor, a link, a page number or an offset, as text. The first page has none. */
export function pageUrl(paging: Paging, firstUrl: string, position: string | undefined): string {
  if (paging.by === 'none') return firstUrl;
  if (paging.by === 'link') return position === undefined ? firstUrl : followable(SENDER, position, firstUrl).href;
  if (paging.by === 'cursor' && position === undefined) return firstUrl;
  const url = new URL(firstUrl);
  url.searchParams.set(paging.parameter, position ?? String(paging.by === 'page' ? paging.first : 0));
  return url.href;
}

interface Page {
  url: string;
  position: string | undefined;
  reply: HttpReply;
  count: number;
}

export function nextPosition(paging: Paging, page: Page): string | undefined {
  const more = paging.more === undefined ? undefined : valueAt(page.reply.json, paging.more);
  if (paging.more !== undefined && typeof more !== 'boolean') {
    throw unexpectedReply(SENDER, `"${paging.more}" is neither true nor false`);
  }
  if (more === false) return undefined;
  const next = following(paging, page, more === true);
  if (next !== undefined && next !== page.position) return next;
  if (more && page.count === 0) throw new ProviderApiError(`${SENDER} sent an empty page and said there is more`);
  if (more) throw unexpectedReply(SENDER, 'it says there is more, but names no next page');
  // A feed marks its end with an empty page and the same cursor.
  if (next !== undefined && page.count > 0) throw unexpectedReply(SENDER, 'the next page is the same page');
  return undefined;
}

/** A short page is not taken for the last, since an endpoint may cap the size that was asked for. */
function following(paging: Paging, { url, position, reply, count }: Page, hasMore: boolean): string | undefined {
  switch (paging.by) {
    case 'cursor':
      return markAt(reply, paging.next);
    case 'link': {
      const link = paging.next === undefined ? nextLink(reply.headers) : markAt(reply, paging.next);
      return link === undefined ? undefined : followable(SENDER, link, url).href;
    }
    case 'page':
      return count > 0 || hasMore ? String(Number(position ?? paging.first) + 1) : undefined;
    case 'offset':
      return count > 0 ? String(Number(position ?? 0) + count) : undefined;
    case 'none':
      return undefined;
  }
}

function markAt({ json }: HttpReply, path: string): string | undefined {
  const value = valueAt(json, path);
  if (value === true || (typeof value === 'object' && value !== null)) {
    throw unexpectedReply(SENDER, `"${path}" is neither text nor a number`);
  }
  return textAt(json, path);
}
