import { sql } from 'kysely';
import { canonicalJson, type Json } from '../../base/values/json.js';
import { BATCH, type Engine } from './engine.js';

/** SQLite ignores the case of ASCII letters, and of no others. */
const identity = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

export const sqlite: Engine = {
  storedName: (name) => name,
  identity,

  async describe(db, table) {
    // An INTEGER PRIMARY KEY has no index, so primary keys are looked at apart.
    const { rows } = await sql<{ name: string; type: string; is_unique: number; generated: number }>`
      select c.name, c.type, c.hidden in (2, 3) as generated,
        (c.pk = 1 and not exists (select 1 from pragma_table_xinfo(${table}) where pk > 1)) or exists (
          select 1 from pragma_index_list(${table}) i
          where i."unique" and not i.partial
            and (select count(*) = 1 and min(cid) = c.cid from pragma_index_info(i.name))
        ) as is_unique
      from pragma_table_xinfo(${table}) c`.execute(db);
    return new Map(
      rows.map((row) => [
        identity(row.name),
        { type: row.type, unique: row.is_unique === 1, generated: row.generated === 1 },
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

function encode(value: Json): Json {
  return typeof value === 'object' && value !== null ? canonicalJson(value) : value;
}
