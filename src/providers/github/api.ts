import { type HttpReply, isSuccess, retryAfterMs } from '../../base/http/request.js';
import { textAt } from '../../base/values/json.js';
import { callProvider, ProviderApiError, replyFailure } from '../shared/api.js';

/** What GitHub asks for when it names no time. */
const DEFAULT_WAIT_MS = 60_000;

export async function getFromGitHub(apiKey: string, url: string, asked: string): Promise<HttpReply> {
  const reply = await callProvider({
    method: 'GET',
    url,
    headers: { Authorization: `Bearer ${apiKey}`, Accept: 'application/vnd.github+json', 'User-Agent': 'hookwell' },
  });
  if (isSuccess(reply)) return reply;
  const { status, headers, json } = reply;
  const waitMs = retryAfterMs(headers) ?? quotaWaitMs(headers);
  // 403 is also the answer to a token without the permission, and only the message tells the two apart.
  const isLimit = waitMs !== undefined || /rate limit/i.test(textAt(json, 'message') ?? '');
  if (status === 429 || (status === 403 && isLimit)) {
    throw new ProviderApiError(`GitHub's rate limit was reached when asking for ${asked}`, {
      httpStatus: status,
      retryAfterMs: waitMs ?? DEFAULT_WAIT_MS,
    });
  }
  const failure = replyFailure('GitHub', reply, asked);
  // GitHub hides a hook from a token that may not read it.
  if (status === 404) failure.message += ". Check the source's hook, and that its apiKey may read webhooks";
  throw failure;
}

/** The time until the quota is refilled, if it is used up. */
export function quotaWaitMs(headers: Headers): number | undefined {
  if (headers.get('x-ratelimit-remaining') !== '0') return undefined;
  const resetMs = Number(headers.get('x-ratelimit-reset')) * 1000;
  return resetMs > 0 ? Math.max(1000, resetMs - Date.now()) : DEFAULT_WAIT_MS;
}
