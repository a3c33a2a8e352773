import { createPublicKey, type KeyObject, sign, verify } from 'node:crypto';
import { UserError } from '../../base/errors.js';
import type { Draft } from '../../core/adapters/provider.js';
import { privateKeyOf } from '../shared/public-keys.js';

export const isRsa = (key: KeyObject): boolean => key.asymmetricKeyType === 'rsa';

export const isSignedBy = (key: KeyObject, data: Buffer, signature: string): boolean =>
  verify('sha256', data, key, Buffer.from(signature, 'base64'));

export function signWithDraftKey(draft: Draft, publicKeys: KeyObject[], data: Buffer): string {
  const privateKey = privateKeyOf(draft);
  if (!publicKeys.some((key) => key.equals(createPublicKey(privateKey)))) {
    throw new UserError("The key given with --private-key matches none of this source's publicKeys.");
  }
  return sign('sha256', data, privateKey).toString('base64');
}
