import { sql } from 'kysely';
import { messageOf } from '../../base/errors.js';
import type { Db, ForeignKey, TableName } from './engine.js';

export async function references(db: Db, table: TableName): Promise<ForeignKey[]> {
  // A foreign key that names no parent columns points at the primary key.
  const { rows } = await sql<{ child: string; id: number; source: string; target: string; on_delete: string }>`
    select t.name as child, f.id, f."from" as source, f.on_delete,
      coalesce(f."to", (select name from pragma_table_info(${table.name}) where pk = f.seq + 1), '') as target
    from sqlite_master t join pragma_foreign_key_list(t.name) f
    where t.type = 'table' and f."table" = ${table.name} collate nocase
    order by t.name, f.id, f.seq`.execute(db);
  const keys = new Map<string, ForeignKey>();
  for (const { child, id, source, target, on_delete } of rows) {
    const key: ForeignKey = keys.get(`${id} ${child}`) ?? {
      child: { name: child },
      columns: [],
      parentColumns: [],
      cascades: on_delete === 'CASCADE',
    };
    keys.set(`${id} ${child}`, key);
    key.columns.push(source);
    key.parentColumns.push(target);
  }
  return [...keys.values()];
}

export async function hasIndex(db: Db, table: string, index: string): Promise<boolean> {
  return (await definitionOf(db, table, index)) !== undefined;
}

/** The message lists the columns or, when the index has an expression, names the index. */
export async function violated(db: Db, table: string, columns: string[], error: unknown): Promise<string[]> {
  const subject = /UNIQUE constraint failed: (.*)$/s.exec(messageOf(error))?.[1] ?? '';
  const index = /^index '(.*)'$/s.exec(subject)?.[1];
  if (index === undefined) {
    return columns.filter((column) => `, ${subject}, `.toLowerCase().includes(`, ${table}.${column}, `.toLowerCase()));
  }
  const definition = (await definitionOf(db, table, index.replaceAll("''", "'"))) ?? '';
  const [terms = ''] = definition
    .slice(definition.indexOf('('))
    .toLowerCase()
    .split(/\)\s*where\b/);
  const names = [...terms.matchAll(/"((?:[^"]|"")*)"|[\p{L}\p{N}_$]+/gu)].map(
    ([word, quoted]) => quoted?.replaceAll('""', '"') ?? word,
  );
  return columns.filter((column) => names.includes(column.toLowerCase()));
}

async function definitionOf(db: Db, table: string, index: string): Promise<string | undefined> {
  const { rows } = await sql<{ sql: string }>`
    select sql from sqlite_master
    where type = 'index' and name = ${index} and tbl_name = ${table} collate nocase`.execute(db);
  return rows[0]?.sql;
}
