import { subtle } from 'node:crypto';
import type { Keyring } from '../base/crypto/keyring.js';
import { sha256 } from '../base/values/digest.js';
import type { Envelope } from '../core/events/envelope.js';
import type { Sql } from './schema.js';

/** In base64 this stays under the 512 KiB at which Temporal starts to warn about a payload. */
const MAX_INLINE_BYTES = 256 * 1024;

/** A body is stored in pieces of this size, so that no statement or encryption holds up the process or the store. */
const PIECE_BYTES = 1024 * 1024;
/** Goes before each of several pieces, which might otherwise begin as a sealed value does. */
const LEAD = Buffer.from(' ');

export const isBig = (body: Uint8Array): boolean => body.length > MAX_INLINE_BYTES;

/** A reference is the ID of the only row, or an ID and the number of pieces. */
function rowsOf(ref = ''): string[] {
  const [id, pieces] = ref.split('*');
  return pieces === undefined ? [ref] : Array.from({ length: Number(pieces) }, (_, n) => `${id}.${n}`);
}

type BodyPart = Pick<Envelope, 'raw_body_base64' | 'raw_body_ref'>;

export class BodyTable {
  constructor(
    private readonly sql: Sql,
    private readonly keyring: Keyring,
  ) {}

  /** The envelope's part for this body. Only a big body touches the store. */
  async keep(event: string, body: Buffer): Promise<BodyPart> {
    if (!isBig(body)) return { raw_body_base64: body.toString('base64') };
    // By content too, so that a repeat with other bytes cannot replace the body that was acknowledged.
    const hash = sha256(`${event} ${Buffer.from(await subtle.digest('SHA-256', body)).toString('hex')}`);
    const pieces = Math.ceil(body.length / PIECE_BYTES);
    const ref = pieces === 1 ? hash : `${hash}*${pieces}`;
    const created_at = Date.now();
    const ids = rowsOf(ref);
    // A repeat goes on from the pieces that an earlier try stored.
    const renewed = this.sql.updateTable('hw_bodies').set({ created_at }).where('id', 'in', ids);
    const stored = new Set((await renewed.returning('id').execute()).map(({ id }) => id));
    for (const [n, id] of ids.entries()) {
      if (stored.has(id)) continue;
      const piece = pieces === 1 ? body : Buffer.concat([LEAD, body.subarray(n * PIECE_BYTES, (n + 1) * PIECE_BYTES)]);
      await this.sql
        .insertInto('hw_bodies')
        .values({ id, event, body: this.keyring.seal(piece), created_at })
        .onConflict((conflict) => conflict.column('id').doUpdateSet({ created_at }))
        .execute();
    }
    return { raw_body_ref: ref };
  }

  async has({ raw_body_ref }: BodyPart): Promise<boolean> {
    const ids = rowsOf(raw_body_ref);
    return (await this.sql.selectFrom('hw_bodies').select('id').where('id', 'in', ids).execute()).length === ids.length;
  }

  /** The body, or a start of it that has at least `enoughBytes`. */
  async read({ raw_body_base64, raw_body_ref }: BodyPart, enoughBytes = Infinity): Promise<Buffer | undefined> {
    if (raw_body_base64 !== undefined) return Buffer.from(raw_body_base64, 'base64');
    const ids = rowsOf(raw_body_ref);
    const pieces: Buffer[] = [];
    for (const id of ids.slice(0, Math.ceil(enoughBytes / PIECE_BYTES))) {
      const row = await this.sql.selectFrom('hw_bodies').select('body').where('id', '=', id).executeTakeFirst();
      if (row === undefined) return undefined;
      pieces.push(this.keyring.open(row.body).subarray(ids.length === 1 ? 0 : LEAD.length));
    }
    return Buffer.concat(pieces);
  }
}
