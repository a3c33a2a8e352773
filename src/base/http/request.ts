import { codeOf } from '../errors.js';
import type { Json } from '../values/json.js';
import { JsonError, parseJson } from '../values/parse-json.js';

const DEFAULT_MAX_REPLY_BYTES = 32 * 1024 * 1024;

/** Failures that come before a connection exists: name lookup, connecting and the certificate check. */
const NOT_SENT =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT|UNABLE_TO_VERIFY_LEAF_SIGNATURE)$|(^|_)CERT(_|$)/;

export interface HttpRequest {
  url: string;
  method: string;
  headers?: Record<string, string>;
  body?: string | URLSearchParams | Buffer;
  /** The deadline, which covers reading the reply too. */
  signal: AbortSignal;
  maxReplyBytes?: number;
}

export interface HttpReply {
  status: number;
  headers: Headers;
  text: string;
  /** Undefined when the body is not JSON. */
  json: Json | undefined;
}

/** No complete reply came. It names only the host and keeps no cause, since paths and headers can hold secrets. */
export class RequestError extends Error {
  override readonly name = 'RequestError';

  constructor(
    readonly kind: 'timeout' | 'network' | 'reply_too_large' | 'invalid_request',
    message: string,
    readonly mayHaveBeenSent: boolean,
  ) {
    super(message);
  }
}

/** Returns the reply whatever its status. A redirect is not followed: it would take credentials somewhere else. */
export async function request(options: HttpRequest): Promise<HttpReply> {
  const { signal, maxReplyBytes = DEFAULT_MAX_REPLY_BYTES } = options;
  const outgoing = prepare(options);
  const { host } = new URL(outgoing.url);
  if (signal.aborted) throw new RequestError('timeout', `time ran out before ${host} was called`, false);
  try {
    const response = await fetch(outgoing, { signal });
    const text = await readText(response, maxReplyBytes, host);
    return { status: response.status, headers: response.headers, text, json: jsonOf(text) };
  } catch (error) {
    if (error instanceof RequestError) throw error;
    if (signal.aborted) throw new RequestError('timeout', `${host} did not answer in time`, true);
    const code = codeOf(error) ?? 'no error code';
    throw new RequestError('network', `the connection to ${host} failed (${code})`, !NOT_SENT.test(code));
  }
}

function prepare({ url, method, headers, body }: HttpRequest): Request {
  try {
    // The console's type check reaches this file, and the DOM's types refuse a Buffer that might be shared memory.
    return new Request(url, { method, headers, body: body as RequestInit['body'], redirect: 'manual' });
  } catch {
    // The original message quotes the offending value, which may be a token.
    throw new RequestError('invalid_request', 'the URL, a header or a credential is not valid in HTTP', false);
  }
}

async function readText(response: Response, maxBytes: number, host: string): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of response.body ?? []) {
    bytes += chunk.length;
    if (bytes > maxBytes) throw new RequestError('reply_too_large', `${host} sent more than ${maxBytes} bytes`, true);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

function jsonOf(text: string): Json | undefined {
  try {
    return parseJson(text);
  } catch (error) {
    if (error instanceof JsonError) return undefined;
    throw error;
  }
}

export function isSuccess(reply: HttpReply): boolean {
  return reply.status >= 200 && reply.status < 300;
}

/** The wait that `Retry-After` asks for, as seconds or as an HTTP date. */
export function retryAfterMs(headers: Headers, nowMs = Date.now()): number | undefined {
  const value = headers.get('retry-after') ?? '';
  if (/^\d{1,9}(\.\d+)?$/.test(value)) return Math.ceil(Number(value) * 1000);
  // Date.parse alone would take text such as "-1" for a date.
  const at = value.endsWith(' GMT') ? Date.parse(value) : Number.NaN;
  return Number.isNaN(at) ? undefined : Math.max(0, at - nowMs);
}
