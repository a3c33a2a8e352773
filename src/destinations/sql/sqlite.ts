import { sql } from 'kysely';
import { canonicalJson, type Json } from '../../base/values/json.js';
import { BATCH, type Engine } from './engine.js';
import { hasIndex, references, violated } from './sqlite-catalog.js';

/** SQLite ignores the case of ASCII letters, and of no others. */
const identity = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

export const sqlite: Engine = {
  storedName: (name) => name,
  identity,
  references,
  hasIndex,
  violated,
  compare: (column) => ({ stored: column, type: '', spellings }),
  /** A transaction holds the whole file. */
  lock: () => sql``,
  exact: (column) => column,
  folded: (column, length) => sql`substr(lower(trim(${column}, char(32, 9, 10, 13, 160))), 1, ${sql.lit(length)})`,
  position: { of: (table) => sql`${sql.id(table)}._rowid_`, is: (position) => sql`_rowid_ = ${position}` },

  async updateTogether(tx, updates) {
    // Lasts until the transaction ends.
    await sql`pragma defer_foreign_keys = on`.execute(tx);
    for (const update of updates) await update.execute(tx);
  },

  async describe(db, table) {
    // An INTEGER PRIMARY KEY has no index, so primary keys are looked at apart.
    const { rows } = await sql<{
      name: string;
      type: string;
      is_unique: number;
      generated: number;
      pk: number;
      not_null: number;
      has_default: number;
    }>`
      select c.name, c.type, c.hidden in (2, 3) as generated, c.pk, c."notnull" as not_null,
        c.dflt_value is not null as has_default,
        (c.pk = 1 and not exists (select 1 from pragma_table_xinfo(${table}) where pk > 1)) or exists (
          select 1 from pragma_index_list(${table}) i
          where i."unique" and not i.partial
            and (select count(*) = 1 and min(cid) = c.cid from pragma_index_info(i.name))
        ) as is_unique
      from pragma_table_xinfo(${table}) c`.execute(db);
    const isRowid = (row: (typeof rows)[number]) => row.pk === 1 && row.is_unique === 1 && /^integer$/i.test(row.type);
    return new Map(
      rows.map((row) => [
        identity(row.name),
        {
          name: row.name,
          type: row.type,
          primary: row.pk > 0,
          notNull: row.not_null === 1 || isRowid(row),
          hasDefault: row.has_default === 1 || isRowid(row),
          unique: row.is_unique === 1,
          generated: row.generated === 1,
        },
      ]),
    );
  },

  async addColumn(db, table, column) {
    // With no declared type each value keeps its own. A numeric column would turn "49.50" into 49.5.
    await sql`alter table ${sql.id(table)} add column ${sql.id(column)}`.execute(db);
  },

  batch: (_types, rows) =>
    sql`(values ${sql.join(rows.map((row) => sql`(${sql.join(row.map(encode))})`))}) as ${sql.id(BATCH)}`,

  readable: (column) => column,
  decode: (result) => (Buffer.isBuffer(result) ? result.toString() : (result as Json)),
};

/** A column with no declared type does not convert a text to the number or blob that it holds. */
function spellings(text: string): unknown[] {
  if (/^0x([\da-f]{2})+$/.test(text)) return [text, Buffer.from(text.slice(2), 'hex')];
  return Number.isFinite(Number(text)) && String(Number(text)) === text ? [text, Number(text)] : [text];
}

function encode(value: unknown): unknown {
  return typeof value === 'object' && value !== null && !Buffer.isBuffer(value) ? canonicalJson(value as Json) : value;
}
