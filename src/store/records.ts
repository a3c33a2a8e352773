import type { Keyring } from '../base/crypto/keyring.js';
import { sha256 } from '../base/values/digest.js';
import type { JsonObject } from '../base/values/json.js';
import { EMPTY_STATE, view } from '../core/records/merge.js';
import type { RecordRow, StoredRecord } from '../core/writes/write-state.js';
import type { Schema, Sql } from './schema.js';

type Row = Schema['hw_records'];

/** Hashed, since a key can be long, can hold characters that PostgreSQL refuses, and can be personal. */
export const recordId = (record: string, key: string): string => sha256(JSON.stringify([record, key]));

export function blankRow(record: string, key: string): RecordRow {
  const data: StoredRecord = { key, state: EMPTY_STATE, linked: {} };
  return { id: recordId(record, key), record, data, lease_id: null, lease_until: null, rewrite_at: null };
}

export class RecordTable {
  constructor(private readonly keyring: Keyring) {}

  /** By `recordId`. */
  async load(sql: Sql, ids: string[]): Promise<Map<string, RecordRow>> {
    if (ids.length === 0) return new Map();
    const rows = await sql.selectFrom('hw_records').selectAll().where('id', 'in', ids).execute();
    return new Map(rows.map((row) => [row.id, this.unpack(row)]));
  }

  async find(sql: Sql, record: string, key: string): Promise<RecordRow | undefined> {
    const id = recordId(record, key);
    return (await this.load(sql, [id])).get(id);
  }

  async fieldsOf(sql: Sql, record: string, key: string): Promise<JsonObject | undefined> {
    const { existence, fields } = view((await this.find(sql, record, key))?.data.state ?? EMPTY_STATE);
    return existence === 'alive' ? fields : undefined;
  }

  async save(sql: Sql, rows: RecordRow[]): Promise<void> {
    if (rows.length === 0) return;
    await sql
      .insertInto('hw_records')
      .values(rows.map((row) => ({ ...row, data: this.keyring.pack(row.data) })))
      .onConflict((conflict) =>
        conflict.column('id').doUpdateSet(({ ref }) => ({
          data: ref('excluded.data'),
          lease_id: ref('excluded.lease_id'),
          lease_until: ref('excluded.lease_until'),
          rewrite_at: ref('excluded.rewrite_at'),
        })),
      )
      .execute();
  }

  /** False when another writer has taken over one of the records. */
  async renewLease(sql: Sql, ids: string[], leaseId: string, until: number): Promise<boolean> {
    if (ids.length === 0) return true;
    const { numUpdatedRows } = await sql
      .updateTable('hw_records')
      .set({ lease_until: until })
      .where('id', 'in', ids)
      .where('lease_id', '=', leaseId)
      .executeTakeFirst();
    return Number(numUpdatedRows) === ids.length;
  }

  /** Replaces the parents of these children. */
  async saveParents(sql: Sql, parentsByChild: Map<string, string[]>): Promise<void> {
    if (parentsByChild.size === 0) return;
    await sql
      .deleteFrom('hw_parents')
      .where('child_id', 'in', [...parentsByChild.keys()])
      .execute();
    const rows = [...parentsByChild].flatMap(([child_id, ids]) =>
      [...new Set(ids)].map((parent_id) => ({ child_id, parent_id })),
    );
    if (rows.length > 0) await sql.insertInto('hw_parents').values(rows).execute();
  }

  /** These parents have just arrived or come back, so their children are due to be linked. */
  async relinkChildren(sql: Sql, parentIds: string[], nowMs: number): Promise<number> {
    if (parentIds.length === 0) return 0;
    const { numUpdatedRows } = await sql
      .updateTable('hw_records')
      .set(({ fn, val }) => ({ rewrite_at: fn.coalesce('rewrite_at', val(nowMs)) }))
      .where('id', 'in', sql.selectFrom('hw_parents').select('child_id').where('parent_id', 'in', parentIds))
      .executeTakeFirst();
    return Number(numUpdatedRows);
  }

  /** A rewrite that is already set for later stays so, since it waits for a write of unknown outcome. */
  async askRewrite(sql: Sql, ids: string[], nowMs: number): Promise<void> {
    await sql
      .updateTable('hw_records')
      .set({ rewrite_at: nowMs })
      .where('id', 'in', ids)
      .where('rewrite_at', 'is', null)
      .execute();
  }

  /** The records of one kind, in the order of their IDs. */
  async page(sql: Sql, record: string, afterId: string, limit: number): Promise<RecordRow[]> {
    const query = sql.selectFrom('hw_records').selectAll().where('record', '=', record).where('id', '>', afterId);
    return (await query.orderBy('id').limit(limit).execute()).map((row) => this.unpack(row));
  }

  async dueForRewrite(sql: Sql, records: string[], nowMs: number, limit: number): Promise<RecordRow[]> {
    if (records.length === 0) return [];
    const rows = await sql
      .selectFrom('hw_records')
      .selectAll()
      .where('rewrite_at', '<=', nowMs)
      // The no-op keeps SQLite from choosing the index on `record`, and so from reading every row.
      .where((eb) => eb(eb('record', '||', ''), 'in', records))
      .limit(limit)
      .execute();
    return rows.map((row) => this.unpack(row));
  }

  private unpack(row: Row): RecordRow {
    return { ...row, data: this.keyring.unpack(row.data) };
  }
}
