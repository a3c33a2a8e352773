import { type RawBuilder, sql } from 'kysely';
import { isObject } from '../../base/values/json.js';
import type { Db, ForeignKey, TableName } from './engine.js';

export function relationOf({ schema, name }: TableName): RawBuilder<unknown> {
  if (schema === undefined) return sql`to_regclass(quote_ident(${name}))`;
  return sql`to_regclass(quote_ident(${schema}) || '.' || quote_ident(${name}))`;
}

export async function references(db: Db, table: TableName): Promise<ForeignKey[]> {
  const names = (relation: string, numbers: string) => sql`array(
    select attname::text from unnest(${sql.ref(numbers)}) with ordinality as k (number, place)
    join pg_attribute on attrelid = ${sql.ref(relation)} and attnum = number order by place)`;
  const { rows } = await sql<Omit<ForeignKey, 'child'> & { name: string; schema: string | null }>`
    select relname as name, case when not pg_table_is_visible(c.oid) then nspname end as schema,
      ${names('conrelid', 'conkey')} as columns, ${names('confrelid', 'confkey')} as "parentColumns",
      confdeltype = 'c' as cascades
    from pg_constraint join pg_class c on c.oid = conrelid join pg_namespace n on n.oid = relnamespace
    where contype = 'f' and conparentid = 0 and confrelid = ${relationOf(table)}
    order by relname, conname`.execute(db);
  return rows.map(({ name, schema, ...rest }) => ({ child: { name, schema: schema ?? undefined }, ...rest }));
}

export async function hasIndex(db: Db, table: string, index: string): Promise<boolean> {
  const { rows } = await sql`
    select 1 from pg_index join pg_class c on c.oid = indexrelid
    where indrelid = ${relationOf({ name: table })} and relname = ${index} and indisvalid`.execute(db);
  return rows.length > 0;
}

export async function violated(db: Db, table: string, columns: string[], error: unknown): Promise<string[]> {
  if (!isObject(error) || typeof error.constraint !== 'string') return [];
  // The columns inside an expression, such as lower(email), are listed only among the index's dependencies.
  const { rows } = await sql<{ name: string }>`
    select attname as name
    from pg_index join pg_class c on c.oid = indexrelid join pg_attribute on attrelid = indrelid
    where relname = ${error.constraint}
      and coalesce(pg_partition_root(indrelid), indrelid) = ${relationOf({ name: table })}
      and (attnum = any(indkey) or (indexprs is not null and exists (
        select 1 from pg_depend where objid = indexrelid and refobjid = indrelid and refobjsubid = attnum
      )))`.execute(db);
  return columns.filter((column) => rows.some(({ name }) => name === column));
}
