import { type HttpReply, retryAfterMs } from '../../base/http/request.js';
import { type Json, listAt, textAt } from '../../base/values/json.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { statusFailure, unconfirmedBy } from '../shared/http-failure.js';

const BURST_WINDOW_MS = 10_000;
const SEARCH_WINDOW_MS = 1000;
const LOCK_MS = 2000;
/** The daily quota returns at midnight in a time zone that we do not know, and a migration ends when it ends. */
const RECHECK_MS = 10 * 60_000;

/** For a reply outside 2xx. */
export function replyFailure(reply: HttpReply): WriteError {
  const { status, headers, json } = reply;
  const reason = `HubSpot answered ${status}: ${reasonOf(json)}`;
  const throttled = (category: string, defaultMs: number) =>
    new WriteError('throttled', reason, {
      category,
      httpStatus: status,
      retryAfterMs: retryAfterMs(headers) ?? defaultMs,
    });

  if (status === 429 && textAt(json, 'policyName') === 'DAILY') return throttled('daily_limit', RECHECK_MS);
  if (status === 429 && textAt(json, 'policyName') === 'SECONDLY') return throttled('rate_limit', SEARCH_WINDOW_MS);
  if (status === 429) {
    return throttled('rate_limit', Number(headers.get('x-hubspot-ratelimit-interval-milliseconds')) || BURST_WINDOW_MS);
  }
  if (status === 423) return throttled('locked', LOCK_MS);
  if (status === 477) return throttled('migration', RECHECK_MS);
  if (status === 404 && textAt(json, 'category') === undefined) {
    const message = "HubSpot has no such endpoint. Check the destination's baseUrl and apiVersion";
    return new WriteError('unusable', message, { category: 'not_found', httpStatus: status });
  }
  return statusFailure(reply, reason);
}

/** For an entry in the `errors` of a 2xx reply. */
export function itemFailure(error: Json, httpStatus: number): WriteError {
  const category = textAt(error, 'category') ?? '';
  const reason = `HubSpot did not take the record: ${reasonOf(error)}`;
  if (/INTERNAL|TIMEOUT|RATE_LIMIT|LOCKED|UNAVAILABLE/.test(category)) {
    return new WriteError('transient', reason, { category: 'server_error', httpStatus, mayHaveLanded: true });
  }
  return new WriteError('refused', reason, {
    category: category === 'CONFLICT' ? 'conflict' : 'validation',
    httpStatus,
  });
}

export const isNotFound = (error: Json): boolean => textAt(error, 'category') === 'OBJECT_NOT_FOUND';

export function missing(object: string): WriteError {
  const message = `The ${object} record was deleted or merged in HubSpot`;
  return new WriteError('refused', message, { category: 'not_found', isMissing: true });
}

export const unconfirmed = (what: string): WriteError => unconfirmedBy('HubSpot', what);

function reasonOf(error: Json | undefined): string {
  const message = textAt(error, 'message') ?? 'no reason given';
  const problems = listAt(error, 'errors');
  const details = problems.flatMap((problem) => {
    const property = textAt(problem, 'context.propertyName.0');
    return property ? `${property}: ${textAt(problem, 'message') ?? 'refused'} (${textAt(problem, 'code')})` : [];
  });
  const scopes = [error, ...problems].flatMap((part) => listAt(part, 'context.requiredGranularScopes'));
  if (scopes.length > 0) return `${message} Required scopes: ${scopes.join(', ')}`;
  // With details at hand, the message is only the same list as escaped JSON.
  return details.length > 0 ? details.join('; ') : message;
}
