import { createHash, type KeyObject, sign, verify } from 'node:crypto';
import { hmac } from './signatures.js';
import { isPublicKey, keyBytes } from './standard-keys.js';

export interface Message {
  id: string;
  /** Of the attempt, in Unix seconds. */
  timestamp: string;
  body: Buffer;
}

/** Each check reads the whole body, so an unverified sender must not choose how many there are. */
const MAX_ED25519_SIGNATURES = 4;

const signedParts = ({ id, timestamp, body }: Message): Buffer[] => [Buffer.from(`${id}.${timestamp}.`), body];

/** The `v1` entry of `webhook-signature`, under a `whsec_` secret. */
export function hmacSignature(secret: string, message: Message): string {
  return `v1,${hmac(keyBytes(secret), signedParts(message)).toString('base64')}`;
}

export function signedHeaders({ id, timestamp }: Message, signature: string): Record<string, string> {
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': signature };
}

/** `v2a` binds a signature to one endpoint. `v1a` does not, so a source that names its endpoint takes `v2a` only. */
const ed25519Scheme = (endpointId: string | undefined): string => (endpointId === undefined ? 'v1a,' : 'v2a,');

function ed25519Content(message: Message, endpointId: string | undefined): Buffer {
  const content = Buffer.concat(signedParts(message));
  return endpointId === undefined ? content : createHash('sha256').update(`${endpointId}.`).update(content).digest();
}

export function ed25519Signature(key: KeyObject, message: Message, endpointId?: string): string {
  return ed25519Scheme(endpointId) + sign(null, ed25519Content(message, endpointId), key).toString('base64');
}

export function ed25519Matches(offered: string[], keys: KeyObject[], message: Message, endpointId?: string): boolean {
  const scheme = ed25519Scheme(endpointId);
  const entries = offered.filter((entry) => entry.startsWith(scheme)).slice(0, MAX_ED25519_SIGNATURES);
  if (entries.length === 0 || keys.length === 0) return false;
  const content = ed25519Content(message, endpointId);
  const signatures = entries.map((entry) => Buffer.from(entry.slice(scheme.length), 'base64'));
  return keys.some((key) => signatures.some((signature) => verify(null, content, key, signature)));
}

/** The answer is made under a derived key, so a chosen challenge never yields the signature of a delivery. */
export function challengeResponse(key: string, challenge: string, endpointId?: string): string {
  const [scheme, suffix] = isPublicKey(key) ? ['v2a', `.${endpointId}`] : ['v1', ''];
  const derived = hmac(Buffer.concat([keyBytes(key), Buffer.from(suffix)]), ['wev-v1']);
  return `${scheme},${hmac(derived, [challenge]).toString('base64')}`;
}
