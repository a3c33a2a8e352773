import { Refusal } from '../../base/http/refusal.js';
import type { InboundRequest } from '../../core/adapters/provider.js';
import { hmac, requireFresh, requireMatch, signatureHeader } from '../../core/signing/signatures.js';
import { jsonBody } from '../shared/reading.js';
import { readLayout } from './layout.js';
import { headerOf, pathOf, textIn } from './places.js';
import type { Scheme } from './scheme.js';

export const PLACEHOLDER = /(\{(?:timestamp|key|url|body)\})/g;

export function signatureOf(
  scheme: Scheme,
  secret: string,
  parts: { timestamp: string; key: string; body: Buffer },
): string {
  const values = new Map<string, string | Buffer>([
    ['{timestamp}', parts.timestamp],
    ['{key}', parts.key],
    // From the config: behind a proxy, the request does not say which URL the sender called.
    ['{url}', scheme.url ?? ''],
    ['{body}', parts.body],
  ]);
  const key = Buffer.from(secret, scheme.secretEncoding === 'text' ? 'utf8' : scheme.secretEncoding);
  const signed = scheme.signed.split(PLACEHOLDER).map((piece) => values.get(piece) ?? piece);
  const mac = hmac(key, signed, scheme.algorithm);
  return scheme.encoding === 'hex-upper' ? mac.toString('hex').toUpperCase() : mac.toString(scheme.encoding);
}

export function verify(scheme: Scheme, secrets: string[], request: InboundRequest): void {
  const offered = readLayout(scheme.layout, signatureHeader(request, scheme.header));
  const timestamp = offered.timestamp ?? textIn(request, scheme.timestamp) ?? '';
  if (scheme.signed.includes('{timestamp}')) requireFreshIn(scheme, timestamp, request.nowMs);

  const key = textIn(request, scheme.id) ?? '';
  const expected = secrets.map((secret) => signatureOf(scheme, secret, { timestamp, key, body: request.body }));
  // Senders differ on whether base64url is padded.
  const signatures = offered.signatures.map((text) =>
    scheme.encoding === 'base64url' ? text.replace(/==?$/, '') : text,
  );
  try {
    requireMatch(signatures, expected, scheme.header);
  } catch (error) {
    if (key !== '' || !scheme.signed.includes('{key}')) throw error;
    throw new Refusal(
      401,
      'signature_invalid',
      `The ${headerOf(scheme.id)} header is missing, and the signature covers it.`,
    );
  }
  // A timestamp in the body can only be read now that the bytes are trusted.
  if (pathOf(scheme.timestamp) !== undefined)
    requireFreshIn(scheme, bodyTimestamp(scheme, request.body), request.nowMs);
}

function bodyTimestamp(scheme: Scheme, body: Buffer): string {
  return textIn({ headers: {}, json: jsonBody(body) }, scheme.timestamp) ?? '';
}

function requireFreshIn({ timestampUnit }: Scheme, timestamp: string, nowMs: number): void {
  requireFresh(timestampUnit === 'ms' ? /^(\d+)\d{3}$/.exec(timestamp)?.[1] : timestamp, nowMs);
}
