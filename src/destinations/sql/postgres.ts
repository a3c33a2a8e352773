import { sql } from 'kysely';
import { shorten } from '../../base/values/digest.js';
import { parseJson } from '../../base/values/parse-json.js';
import type { ColumnKind } from './column-kind.js';
import { BATCH, batchColumn, type Db, type Engine } from './engine.js';
import { missingPrivileges } from './postgres-privileges.js';

const MAX_NAME_BYTES = 63;
const KINDS: ColumnKind[] = ['untyped', 'boolean', 'numeric', 'jsonb', 'text'];

const typeOf = (kind: ColumnKind): string => (kind === 'untyped' ? 'text' : kind);
/** The column comment that marks a type as Hookwell's choice. It lapses when someone changes the comment or type. */
const markOf = (kind: ColumnKind): string => `hookwell: ${kind}`;

export const postgres: Engine = {
  /** PostgreSQL would cut a long name short, and so make one column of two that begin alike. */
  storedName: (name) => shorten(name, MAX_NAME_BYTES, (hash) => `_${hash.slice(0, 8)}`),
  identity: (name) => name,
  missingPrivileges,

  async describe(db, table) {
    type Row = { name: string; type: string; comment: string | null; is_unique: boolean; generated: boolean };
    const { rows } = await sql<Row>`
      select attname as name, format_type(atttypid, atttypmod) as type, col_description(attrelid, attnum) as comment,
        exists (
          select 1 from pg_index
          where indrelid = attrelid and indisunique and indisvalid and indimmediate and indpred is null
            and indnkeyatts = 1 and indkey[0] = attnum
        ) as is_unique, attgenerated <> '' or attidentity = 'a' as generated
      from pg_attribute
      where attrelid = to_regclass(quote_ident(${table})) and attnum > 0 and not attisdropped`.execute(db);
    return new Map(
      rows.map(({ name, type, comment, is_unique, generated }) => {
        const kind = KINDS.find((candidate) => markOf(candidate) === comment && typeOf(candidate) === type);
        return [name, { type, unique: is_unique, generated, kind }];
      }),
    );
  },

  async addColumn(db, table, column, kind) {
    await sql`alter table ${sql.id(table)} add column ${sql.id(column)} ${sql.raw(typeOf(kind))}`.execute(db);
    await mark(db, table, column, kind);
  },

  async widenColumn(db, table, column, from, to) {
    // Someone else may have filled a column in which Hookwell has seen only nulls.
    const kind = from === 'untyped' && (await holdsValues(db, table, column)) ? 'text' : to;
    if (typeOf(kind) !== typeOf(from)) {
      const [name, type] = [sql.id(column), sql.raw(typeOf(kind))];
      await sql`alter table ${sql.id(table)} alter column ${name} type ${type} using ${name}::${type}`.execute(db);
    }
    await mark(db, table, column, kind);
  },

  /** The server converts each value, so one written to a text column is spelled like one that was widened to text. */
  batch(types, rows) {
    const records = rows.map((row) => Object.fromEntries(row.map((value, index) => [batchColumn(index), value])));
    // The types come from format_type, which quotes them.
    const columns = types.map((type, index) => sql`${sql.id(batchColumn(index))} ${sql.raw(type)}`);
    return sql`jsonb_to_recordset(${JSON.stringify(records)}::jsonb) as ${sql.id(BATCH)} (${sql.join(columns)})`;
  },

  readable: (column) => sql`to_jsonb(${column})::text`,
  decode: (result) => (typeof result === 'string' ? parseJson(result) : null),
};

async function mark(db: Db, table: string, column: string, kind: ColumnKind): Promise<void> {
  await sql`comment on column ${sql.id(table, column)} is ${sql.lit(markOf(kind))}`.execute(db);
}

async function holdsValues(db: Db, table: string, column: string): Promise<boolean> {
  const { rows } = await sql`select 1 from ${sql.id(table)} where ${sql.id(column)} is not null limit 1`.execute(db);
  return rows.length > 0;
}
