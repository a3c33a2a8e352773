import { type InnerList, isInnerList } from 'structured-headers';
import { Refusal } from '../../base/http/refusal.js';
import type { InboundRequest } from '../../core/adapters/provider.js';
import { signatureHeader } from '../../core/signing/signatures.js';
import { algorithmOf, KEY_KINDS, type SigningKey, thumbprint, verifyBase } from './keys.js';
import { bytesOf, dictionary, invalid, type Message, messageFrom, requireDigest, signatureBase } from './message.js';

export interface Trust {
  profileUrl?: string;
  publicUrl?: string;
  signedHeaders: string[];
  keysFor(kids: string[], nowMs: number): Promise<SigningKey[]>;
}

interface Signature {
  kid: string;
  input: InnerList;
  bytes: Buffer;
}

/** Each costs a curve operation before the sender is known. */
const MAX_SIGNATURES = 8;
const ALWAYS_COVERED = ['@method', '@authority', '@path', 'content-digest', 'content-type'];
const COVERED_WHEN_SENT = ['ucp-agent', 'idempotency-key', 'signature-agent'];

export function requiredComponents({ query, headers }: Message, signedHeaders: string[]): string[] {
  const sent = COVERED_WHEN_SENT.filter((name) => headers[name] !== undefined);
  return [...ALWAYS_COVERED, ...(query ? ['@query'] : []), ...sent, ...signedHeaders];
}

export async function verifyRequest(request: InboundRequest, trust: Trust): Promise<void> {
  const signatures = signaturesOf(request);
  requireAgent(request, trust.profileUrl);
  requireDigest(request);
  const message = messageFrom(request, trust.publicUrl);
  const required = requiredComponents(message, trust.signedHeaders);
  const kids = signatures.map(({ kid }) => kid);
  const keys = await trust.keysFor(kids, request.nowMs);

  let refusal: Refusal | undefined;
  for (const signature of signatures) {
    for (const key of keys.filter(({ kid }) => kid === signature.kid)) {
      try {
        requireTerms(signature, required, request.nowMs);
        return requireValid(signature, key, message);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        refusal ??= error;
      }
    }
  }
  throw refusal ?? new Refusal(401, 'key_not_found', "The signature's keyid is not among the business's signing keys.");
}

function signaturesOf(request: InboundRequest): Signature[] {
  if (request.headers['request-signature'] && !request.headers.signature) {
    throw new Refusal(401, 'signature_missing', 'Request-Signature (UCP 2026-01-23) is not supported. Use RFC 9421.');
  }
  const inputs = dictionary(signatureHeader(request, 'Signature-Input'));
  const values = dictionary(signatureHeader(request, 'Signature'));
  const signatures = [...(inputs ?? [])].flatMap(([label, input]) => {
    const [kid, bytes] = [input[1].get('keyid'), bytesOf(values?.get(label))];
    return isInnerList(input) && typeof kid === 'string' && bytes ? [{ kid, input, bytes }] : [];
  });
  if (signatures.length === 0) throw invalid('Signature-Input and Signature hold no well-formed pair with a keyid.');
  if (signatures.length > MAX_SIGNATURES) throw invalid(`The request has more than ${MAX_SIGNATURES} signatures.`);
  return signatures;
}

/** The profile that a request names is only compared, never fetched. */
function requireAgent({ headers }: InboundRequest, profileUrl: string | undefined): void {
  if (profileUrl === undefined || headers['ucp-agent'] === undefined) return;
  const named = dictionary(headers['ucp-agent'])?.get('profile')?.[0];
  if (typeof named !== 'string' || !URL.canParse(named)) {
    throw new Refusal(400, 'invalid_profile_url', 'The UCP-Agent header has no profile="<URL>".');
  }
  if (new URL(named).href !== new URL(profileUrl).href) {
    throw new Refusal(403, 'profile_not_trusted', "The UCP-Agent header names a profile other than this source's.");
  }
}

function requireTerms({ input: [components, parameters] }: Signature, required: string[], nowMs: number): void {
  // Covering one member of Content-Digest would leave the others open. Web Bot Auth does cover its header by member.
  const covered = components.filter(([name, { size }]) => size === 0 || name === 'signature-agent');
  const missing = required.filter((name) => !covered.some((component) => component[0] === name));
  if (missing.length > 0) throw invalid(`The signature does not cover ${missing.join(', ')}.`);
  const expires = parameters.get('expires');
  if (expires !== undefined && !(typeof expires === 'number' && expires >= Math.floor(nowMs / 1000))) {
    throw invalid('The signature has expired.');
  }
}

function requireValid({ kid, input, bytes }: Signature, { key }: SigningKey, message: Message): void {
  if (key === undefined) throw new Refusal(400, 'algorithm_unsupported', `The key is not a valid ${KEY_KINDS} key.`);
  const [, parameters] = input;
  if (parameters.has('alg') && parameters.get('alg') !== algorithmOf(key)?.name) {
    throw new Refusal(400, 'algorithm_unsupported', "The signature's alg is not the algorithm of its key.");
  }
  if (parameters.get('tag') === 'web-bot-auth' && kid !== thumbprint(key)) {
    throw invalid("The keyid of a web-bot-auth signature must be its key's thumbprint.");
  }
  if (!verifyBase(signatureBase(message, input), key, bytes)) {
    throw invalid("The signature does not match this request. Behind a proxy, set the source's publicUrl.");
  }
}
