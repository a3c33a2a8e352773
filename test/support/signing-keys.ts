import { generateKeyPairSync } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './files.js';

const KINDS = {
  p256: ['ec', { namedCurve: 'P-256' }],
  p384: ['ec', { namedCurve: 'P-384' }],
  ed25519: ['ed25519'],
  rsa: ['rsa', { modulusLength: 2048 }],
};

export function keyPair(kind, kid = kind) {
  const { publicKey, privateKey } = generateKeyPairSync(...KINDS[kind]);
  return {
    kid,
    jwk: { kid, ...publicKey.export({ format: 'jwk' }) },
    publicPem: publicKey.export({ type: 'spki', format: 'pem' }),
    privatePem: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
}

/** `hookwell send` with the pair's private key, which is on disk only meanwhile. */
export async function sendWithKey(app, { privatePem }, ...args) {
  const dir = tempDir();
  writeFileSync(join(dir, 'key.pem'), privatePem);
  try {
    return await app.cli('send', ...args, '--private-key', join(dir, 'key.pem'));
  } finally {
    rmSync(dir, { recursive: true });
  }
}
