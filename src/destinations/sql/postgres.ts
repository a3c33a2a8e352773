import { type RawBuilder, sql } from 'kysely';
import { shorten } from '../../base/values/digest.js';
import { parseJson } from '../../base/values/parse-json.js';
import type { FieldType } from '../../core/adapters/destination.js';
import type { Capacity } from '../shared/rollups.js';
import type { ColumnKind } from './column-kind.js';
import { BATCH, batchColumn, type Comparison, type Db, type Engine } from './engine.js';
import { reindexing } from './match-index.js';
import { hasIndex, references, relationOf, violated } from './postgres-catalog.js';
import { keepingKinds, rememberKind } from './postgres-kinds.js';
import { missingPrivileges } from './postgres-privileges.js';

const MAX_NAME_BYTES = 63;
const KINDS: ColumnKind[] = ['untyped', 'boolean', 'numeric', 'jsonb', 'text'];

/** Any other type, such as a domain, is given the benefit of the doubt. */
const CAPACITIES: [type: RegExp, Capacity][] = [
  [/\[\]$|^(boolean|bytea)$/, 'nothing'],
  [/^(smallint|integer|bigint|numeric\(\d+,0\))$/, 'integers'],
  [/^(real|double precision)$/, 'floats'],
  [/^(date|time|timestamp|uuid|inet)\b/, 'ordered'],
];

const typeOf = (kind: ColumnKind): string => (kind === 'untyped' ? 'text' : kind);
/** The column comment that marks a type as Hookwell's choice. It lapses when someone changes the comment or type. */
const markOf = (kind: ColumnKind): string => `hookwell: ${kind}`;

/** `text` is left out, because it also stands for values of which nothing is known. */
const DECLARED_TYPES: Partial<Record<FieldType, string>> = {
  number: 'numeric',
  boolean: 'boolean',
  date: 'date',
  datetime: 'timestamptz',
};
const DECLARED_MARK = 'hookwell: declared';

export const postgres: Engine = {
  /** PostgreSQL would cut a long name short, and so make one column of two that begin alike. */
  storedName: (name) => shorten(name, MAX_NAME_BYTES, (hash) => `_${hash.slice(0, 8)}`),
  identity: (name) => name,
  capacity: (type) => CAPACITIES.find(([pattern]) => pattern.test(type))?.[1] ?? 'text',
  missingPrivileges,
  references,
  hasIndex,
  violated,
  compare,
  lock: (table) => sql`for update of ${sql.id(table)}`,
  exact: (column) => sql`${column}::text`,
  folded: (column, length) =>
    sql`left(lower(btrim(${column}::text, E' \\t\\n\\r\\u00a0') collate "C"), ${sql.lit(length)})`,

  /** Each partition numbers its rows by itself. */
  position: {
    of: (table) => sql`${sql.id(table)}.tableoid::text || '.' || translate(${sql.id(table)}.ctid::text, ',()', '.')`,
    is(position) {
      const [, table, page, item] = /^(\d{1,10})\.(\d{1,9})\.(\d{1,4})$/.exec(position) ?? [];
      return table ? sql`(tableoid::bigint = ${table} and ctid = ${`(${page},${item})`}::tid)` : sql`false`;
    },
  },

  /** Foreign keys are checked at the end of a statement, also those that cannot be deferred. */
  async updateTogether(tx, updates) {
    const steps = updates.map((update, index) => sql`${sql.id(`hookwell_step${index}`)} as (${update})`);
    await sql`with ${sql.join(steps)} select 1`.execute(tx);
  },

  async describe(db, table, schema) {
    type Row = {
      name: string;
      type: string;
      comment: string | null;
      is_unique: boolean;
      generated: boolean;
      is_primary: boolean;
      not_null: boolean;
      has_default: boolean;
    };
    const { rows } = await sql<Row>`
      select attname as name, format_type(atttypid, atttypmod) as type, col_description(attrelid, attnum) as comment,
        exists (
          select 1 from pg_index
          where indrelid = attrelid and indisunique and indisvalid and indimmediate and indpred is null
            and indnkeyatts = 1 and indkey[0] = attnum
        ) as is_unique, attgenerated <> '' or attidentity = 'a' as generated, attnotnull as not_null,
        atthasdef or attidentity <> '' as has_default,
        exists (
          select 1 from pg_constraint where conrelid = attrelid and contype = 'p' and attnum = any(conkey)
        ) as is_primary
      from pg_attribute
      where attrelid = ${relationOf({ name: table, schema })} and attnum > 0 and not attisdropped
      order by attnum`.execute(db);
    return new Map(
      rows.map(({ name, type, comment, is_unique, generated, is_primary, not_null, has_default }) => {
        const kind = KINDS.find((candidate) => markOf(candidate) === comment && typeOf(candidate) === type);
        const rules = { primary: is_primary, notNull: not_null, hasDefault: has_default, unique: is_unique };
        return [name, { name, type, ...rules, generated, kind, isDeclared: comment === DECLARED_MARK }];
      }),
    );
  },

  async addColumn(db, table, column, kind) {
    await sql`alter table ${sql.id(table)} add column ${sql.id(column)} ${sql.raw(typeOf(kind))}`.execute(db);
    await mark(db, table, column, kind);
  },

  declared: {
    typeFor: (type) => DECLARED_TYPES[type],
    async addColumn(db, table, column, type) {
      const declared = sql.raw(DECLARED_TYPES[type] ?? 'text');
      await sql`alter table ${sql.id(table)} add column ${sql.id(column)} ${declared}`.execute(db);
      await sql`comment on column ${sql.id(table, column)} is ${sql.lit(DECLARED_MARK)}`.execute(db);
    },
  },

  async changeKind(db, table, column, from, to) {
    // Someone else may have filled a column in which Hookwell has seen only nulls.
    const kind = from === 'untyped' && (await holdsValues(db, table.name, column)) ? 'text' : to;
    if (typeOf(kind) !== typeOf(from)) {
      const [name, type] = [sql.id(column), sql.raw(typeOf(kind))];
      const change = sql`alter table ${sql.id(table.name)} alter column ${name} type ${type} using ${name}::${type}`;
      await reindexing(postgres, db, table, column, () => change.execute(db));
      if (kind === 'text') await rememberKind(db, table, column, from);
    }
    await mark(db, table.name, column, kind);
  },

  keepingKinds: (tx, columns, batch, write) => keepingKinds(postgres, tx, columns, batch, write),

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

/** A text that the column's type cannot hold would fail the whole statement, so it is left out. */
function compare(column: RawBuilder<unknown>, type: string): Comparison {
  const only = (pattern: RegExp) => (text: string) => (pattern.test(text) ? [text] : []);
  if (/^(smallint|integer|bigint)$/.test(type)) {
    const fits = (text: string) => /^-?\d+$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
    return { stored: column, type: 'bigint', spellings: (text) => (fits(text) ? [text] : []) };
  }
  if (/^numeric(\(|$)/.test(type)) return { stored: column, type: 'numeric', spellings: only(/^-?\d+(\.\d+)?$/) };
  if (type === 'uuid') return { stored: column, type, spellings: only(/^[\da-f]{4}(-?[\da-f]{4}){7}$/i) };
  if (type === 'citext') return { stored: column, type, spellings: (text) => [text] };
  return { stored: sql`${column}::text`, type: 'text', spellings: (text) => [text] };
}

async function mark(db: Db, table: string, column: string, kind: ColumnKind): Promise<void> {
  await sql`comment on column ${sql.id(table, column)} is ${sql.lit(markOf(kind))}`.execute(db);
}

async function holdsValues(db: Db, table: string, column: string): Promise<boolean> {
  const { rows } = await sql`select 1 from ${sql.id(table)} where ${sql.id(column)} is not null limit 1`.execute(db);
  return rows.length > 0;
}
