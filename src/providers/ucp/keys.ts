import { createPublicKey, type KeyObject, type SignKeyObjectInput, sign, verify } from 'node:crypto';
import { sha256 } from '../../base/values/digest.js';
import { canonicalJson, isObject, type Json, type JsonObject, listAt, textAt } from '../../base/values/json.js';

interface Algorithm {
  /** Its name in RFC 9421. */
  name: string;
  hash: string | null;
}

export interface SigningKey {
  kid: string;
  /** Undefined for a kind of key that UCP does not sign with. */
  key: KeyObject | undefined;
}

const ALGORITHMS: Readonly<Record<string, Algorithm>> = {
  prime256v1: { name: 'ecdsa-p256-sha256', hash: 'sha256' },
  secp384r1: { name: 'ecdsa-p384-sha384', hash: 'sha384' },
  ed25519: { name: 'ed25519', hash: null },
};

export const KEY_KINDS = 'P-256, P-384 or Ed25519';

/** The key decides the algorithm, so a request cannot choose a weaker one. */
export function algorithmOf(key: KeyObject): Algorithm | undefined {
  return ALGORITHMS[key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType ?? ''];
}

/** RFC 9421 writes ECDSA as r then s, where Node's default is DER. */
const raw = (key: KeyObject): SignKeyObjectInput => ({ key, dsaEncoding: 'ieee-p1363' });

export const signBase = (base: Buffer, key: KeyObject): Buffer => sign(algorithmOf(key)?.hash, base, raw(key));

export const verifyBase = (base: Buffer, key: KeyObject, signature: Buffer): boolean =>
  verify(algorithmOf(key)?.hash, base, raw(key), signature);

/** RFC 7638. A public key exports exactly the members that the thumbprint covers. */
export function thumbprint(key: KeyObject): string {
  const jwk = key.export({ format: 'jwk' }) as JsonObject;
  return Buffer.from(sha256(canonicalJson(jwk)), 'hex').toString('base64url');
}

/** Undefined for an entry that has no ID or is not meant for signatures. */
export function keyFromJwk(jwk: Json): SigningKey | undefined {
  const kid = textAt(jwk, 'kid');
  if (!isObject(jwk) || kid === undefined || jwk.use === 'enc') return undefined;
  if (Array.isArray(jwk.key_ops) && !jwk.key_ops.includes('verify')) return undefined;
  try {
    const key = createPublicKey({ key: jwk, format: 'jwk' });
    return { kid, key: algorithmOf(key) && key };
  } catch {
    return { kid, key: undefined };
  }
}

/** Releases up to 2026-04-08 call the list `signing_keys`. */
export function keysOfProfile(profile: Json | undefined): SigningKey[] {
  return [...listAt(profile, 'keys'), ...listAt(profile, 'signing_keys')].flatMap((jwk) => keyFromJwk(jwk) ?? []);
}
