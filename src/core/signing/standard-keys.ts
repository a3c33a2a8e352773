import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { UserError } from '../../base/errors.js';
import { secret } from '../../base/settings/fields.js';

const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}(?:==)?|[A-Za-z0-9+/]{3}=?)?$/;
const ED25519_KEY_BYTES = 32;
/** What PKCS #8 puts before an Ed25519 seed (RFC 8410). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

const withoutPrefix = (key: string): string => key.replace(/^wh(sec|pk|sk)_/, '');

export const keyBytes = (key: string): Buffer => Buffer.from(withoutPrefix(key), 'base64');

export const isPublicKey = (key: string): boolean => key.startsWith('whpk_');

/** Node skips what is not base64, so a mistyped secret would otherwise show only as refused deliveries. */
const isBase64 = (key: string): boolean => BASE64.test(withoutPrefix(key)) && keyBytes(key).length > 0;

export const verifyingKey = secret
  .refine((key) => !key.startsWith('whsk_'), 'is the sender\'s private key. Use its public key, which starts "whpk_"')
  .refine(isBase64, 'must be "whsec_" or "whpk_" followed by base64')
  .refine(
    (key) => !isPublicKey(key) || keyBytes(key).length === ED25519_KEY_BYTES,
    `must hold ${ED25519_KEY_BYTES} bytes after "whpk_"`,
  );

export const signingSecret = secret.refine(
  (key) => !/^wh[ps]k_/.test(key) && isBase64(key),
  'must be "whsec_" followed by base64. Make one with: echo whsec_$(openssl rand -base64 32)',
);

export function publicKeyOf(key: string): KeyObject {
  return createPublicKey({
    format: 'jwk',
    key: { kty: 'OKP', crv: 'Ed25519', x: keyBytes(key).toString('base64url') },
  });
}

/** Reads PEM, or `whsk_` and a seed, which Svix follows with the public key. */
export function privateKeyOf(text: string): KeyObject {
  const problem = 'The private key must be an Ed25519 key, as PEM or as "whsk_" followed by base64.';
  let key: KeyObject;
  try {
    const der = Buffer.concat([PKCS8_PREFIX, keyBytes(text).subarray(0, ED25519_KEY_BYTES)]);
    key = createPrivateKey(text.startsWith('whsk_') ? { key: der, format: 'der', type: 'pkcs8' } : text);
  } catch {
    throw new UserError(problem);
  }
  if (key.asymmetricKeyType !== 'ed25519') throw new UserError(problem);
  return key;
}
