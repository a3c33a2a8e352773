import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { UserError } from '../errors.js';
import { sha256 } from '../values/digest.js';

const KEY_BYTES = 32;
const ID_LENGTH = 8;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
/** No JSON text starts like this, so sealed and plain values can share a column. */
const MARK = 'enc:';

export const encryptionKey = z
  .string()
  .trim()
  .regex(
    /^([\da-f]{64}|[\w+/-]{43}=?)$/i,
    `must be ${KEY_BYTES} bytes in base64 or hex. Make one with: openssl rand -base64 32`,
  )
  .transform((text) => Buffer.from(text, text.length === 2 * KEY_BYTES ? 'hex' : 'base64'));

class MissingKey extends UserError {
  override readonly name = 'MissingKey';

  constructor(id: string) {
    super(
      `Stored data is encrypted with a key (ID ${id}) that is not under encryption.keys. Put that key back in the list.`,
    );
  }
}

/**
 * AES-256-GCM. The first key encrypts and every key decrypts. With no keys, nothing is encrypted.
 * A sealed value is `enc:<key ID>:` followed by nonce, ciphertext and tag, which is a stored format.
 */
export class Keyring {
  private readonly keys: Map<string, Buffer>;
  private readonly currentId: string | undefined;

  constructor(keys: Buffer[]) {
    this.keys = new Map(keys.map((key) => [sha256(key).slice(0, ID_LENGTH), key]));
    [this.currentId] = this.keys.keys();
  }

  get isOn(): boolean {
    return this.currentId !== undefined;
  }

  /** What every value that is sealed now starts with. */
  get prefix(): string {
    return this.isOn ? `${MARK}${this.currentId}:` : '';
  }

  seal(plain: Uint8Array): Buffer {
    const key = this.keys.get(this.currentId ?? '');
    if (key === undefined) return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', key, nonce);
    return Buffer.concat([Buffer.from(this.prefix), nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  /** What was stored before encryption was switched on is returned as it is. */
  open(stored: Buffer): Buffer {
    if (stored.toString('latin1', 0, MARK.length) !== MARK) return stored;
    const id = stored.toString('latin1', MARK.length, MARK.length + ID_LENGTH);
    const key = this.keys.get(id);
    if (key === undefined) throw new MissingKey(id);
    const sealed = stored.subarray(MARK.length + ID_LENGTH + 1);
    const decipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(0, NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  }

  /** A value as JSON for a text column, where the part after the prefix is in base64. */
  pack(value: unknown): string {
    const json = JSON.stringify(value);
    return this.isOn ? this.prefix + this.seal(Buffer.from(json)).toString('base64', this.prefix.length) : json;
  }

  unpack<T>(text: string): T {
    if (!text.startsWith(MARK)) return JSON.parse(text) as T;
    const split = MARK.length + ID_LENGTH + 1;
    const stored = Buffer.concat([Buffer.from(text.slice(0, split)), Buffer.from(text.slice(split), 'base64')]);
    return JSON.parse(this.open(stored).toString()) as T;
  }
}
