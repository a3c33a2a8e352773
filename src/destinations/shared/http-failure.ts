import { type HttpReply, type HttpRequest, RequestError, request, retryAfterMs } from '../../base/http/request.js';
import type { Call } from '../../core/adapters/destination.js';
import { WriteError, type WriteErrorKind } from '../../core/adapters/write-error.js';

const DEFAULT_THROTTLE_MS = 10_000;
export const MAX_REASON_LENGTH = 2000;

/** Makes one request through `call`. Returns any reply, and throws a `WriteError` when none came. */
export function send(call: Call, options: Omit<HttpRequest, 'signal'>): Promise<HttpReply> {
  return call(async (signal) => {
    try {
      return await request({ ...options, signal });
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      const kind = error.kind === 'invalid_request' ? 'unusable' : 'transient';
      throw new WriteError(kind, error.message, { category: error.kind, mayHaveLanded: error.mayHaveBeenSent });
    }
  });
}

/** What a status outside 2xx means when the destination gives it no meaning of its own. */
export function statusFailure({ status, headers }: HttpReply, reason: string): WriteError {
  const waitMs = retryAfterMs(headers);
  const failure = (kind: WriteErrorKind, category: string, more = {}) =>
    new WriteError(kind, reason.slice(0, MAX_REASON_LENGTH), { category, httpStatus: status, ...more });

  if (status >= 500) return failure('transient', 'server_error', { mayHaveLanded: true, retryAfterMs: waitMs });
  if (status === 429) return failure('throttled', 'rate_limit', { retryAfterMs: waitMs ?? DEFAULT_THROTTLE_MS });
  if (status === 408) return failure('transient', 'timeout', { mayHaveLanded: true });
  if (status === 401 || status === 403) return failure('unusable', 'auth');
  // The configured address is wrong, for every event alike.
  if (status < 400) return failure('unusable', 'redirect');
  return failure('refused', status === 409 ? 'conflict' : 'validation');
}

/** For a 2xx that does not say what became of something. */
export function unconfirmedBy(vendor: string, what: string): WriteError {
  return new WriteError('transient', `${vendor} did not confirm ${what}`, {
    category: 'unconfirmed',
    mayHaveLanded: true,
  });
}

/** The same failure, for a caller that knows better whether anything was written. */
export function withLanding(error: WriteError, mayHaveLanded: boolean): WriteError {
  return new WriteError(error.kind, error.message, { ...error.details, mayHaveLanded });
}

/** Runs a step that changes nothing in the destination, so that its failure is not taken for an unknown outcome. */
export async function readOnly<T>(step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    throw error instanceof WriteError ? withLanding(error, false) : error;
  }
}
