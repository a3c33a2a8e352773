import { type HttpReply, type HttpRequest, RequestError, request, retryAfterMs } from '../../base/http/request.js';

const TIMEOUT_MS = 20_000;

export interface ProviderApiFailure {
  httpStatus?: number;
  /** Asking again will not help: a bad credential, a wrong address, a reply of another shape. */
  permanent?: boolean;
  retryAfterMs?: number;
}

/** A call to a provider's API that failed. The message is shown to operators, so it quotes no secret. */
export class ProviderApiError extends Error {
  override readonly name = 'ProviderApiError';

  constructor(
    message: string,
    readonly details: ProviderApiFailure = {},
  ) {
    super(message);
  }
}

/** One listed event that cannot be had. The run reports it, and goes on with the others. */
export class UnrecoverableItem extends ProviderApiError {
  constructor(
    message: string,
    /** `listAgainFromMs` is the event's time, where the next run can succeed once the cause is mended. */
    readonly consequence: { failsRun?: boolean; listAgainFromMs?: number } = {},
  ) {
    super(message, { permanent: true });
  }
}

/** For `inspect`: the message with which a call fails, if it does. */
export async function failureOf(call: Promise<unknown>): Promise<string[]> {
  try {
    await call;
    return [];
  } catch (error) {
    if (!(error instanceof ProviderApiError)) throw error;
    return [error.message];
  }
}

/** Returns any reply, and throws a `ProviderApiError` when none came. */
export async function callProvider(options: Omit<HttpRequest, 'signal'>): Promise<HttpReply> {
  try {
    return await request({ ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    throw new ProviderApiError(error.message, { permanent: error.kind === 'invalid_request' });
  }
}

/** What a status outside 2xx usually means. `asked` completes "Stripe answered 500 when asked for ...". */
export function replyFailure(
  provider: string,
  { status, headers }: HttpReply,
  asked: string,
  accessAdvice = "Check the source's apiKey and what it may read",
): ProviderApiError {
  const advice = status === 401 || status === 403 ? `. ${accessAdvice}` : '';
  return new ProviderApiError(`${provider} answered ${status} when asked for ${asked}${advice}`, {
    httpStatus: status,
    permanent: status < 500 && status !== 408 && status !== 429,
    retryAfterMs: retryAfterMs(headers),
  });
}
