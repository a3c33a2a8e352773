import type { Keyring } from '../base/crypto/keyring.js';
import { sha256 } from '../base/values/digest.js';
import type { Envelope } from '../core/events/envelope.js';
import type { Sql } from './schema.js';

/** In base64 this stays under the 512 KiB at which Temporal starts to warn about a payload. */
const MAX_INLINE_BYTES = 256 * 1024;

type BodyPart = Pick<Envelope, 'raw_body_base64' | 'raw_body_ref'>;

export class BodyTable {
  constructor(
    private readonly sql: Sql,
    private readonly keyring: Keyring,
  ) {}

  /** The envelope's part for this body. Only a big body touches the store. */
  async keep(event: string, body: Buffer): Promise<BodyPart> {
    if (body.length <= MAX_INLINE_BYTES) return { raw_body_base64: body.toString('base64') };
    // By content too, so that a repeat with other bytes cannot replace the body that was acknowledged.
    const id = sha256(`${event} ${sha256(body)}`);
    const created_at = Date.now();
    await this.sql
      .insertInto('hw_bodies')
      .values({ id, event, body: this.keyring.seal(body), created_at })
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ created_at }))
      .execute();
    return { raw_body_ref: id };
  }

  async read({ raw_body_base64, raw_body_ref }: BodyPart): Promise<Buffer | undefined> {
    if (raw_body_base64 !== undefined) return Buffer.from(raw_body_base64, 'base64');
    const query = this.sql.selectFrom('hw_bodies').select('body');
    const row = await query.where('id', '=', raw_body_ref ?? '').executeTakeFirst();
    return row && this.keyring.open(row.body);
  }
}
