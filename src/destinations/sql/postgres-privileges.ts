import { type RawBuilder, sql } from 'kysely';
import { quoted } from '../shared/fields.js';
import type { Db, Needs } from './engine.js';

/** Asks the catalog instead of trying a write, which would fire triggers and take locks. */
export async function missingPrivileges(db: Db, { table, exists, present, absent, deletes }: Needs): Promise<string[]> {
  const holds = async (condition: RawBuilder<unknown>) =>
    (await sql<{ holds: boolean | null }>`select ${condition} as holds`.execute(db)).rows[0]?.holds === true;

  if (await holds(sql`current_setting('transaction_read_only')::boolean`)) {
    return ['The database or the login is read-only. Use the primary server and a login that may write.'];
  }
  if (!exists) {
    if (await holds(sql`has_schema_privilege(current_schema(), 'CREATE')`)) return [];
    return [`Table "${table.name}" is missing and the login may not create it. Grant USAGE and CREATE on the schema.`];
  }

  const problems: string[] = [];
  const relation = sql`to_regclass(quote_ident(${table.name}))::oid`;
  const lacks = (privilege: string, detail = '') =>
    problems.push(`The login lacks ${privilege} on table "${table.name}"${detail}. Grant it.`);
  for (const privilege of ['SELECT', 'INSERT', 'UPDATE']) {
    const denied: string[] = [];
    for (const column of present) {
      // The key is updated only by a write that has no other column.
      if (privilege === 'UPDATE' && column === table.keyColumn && present.length > 1) continue;
      if (!(await holds(sql`has_column_privilege(${relation}, ${column}::text, ${privilege})`))) denied.push(column);
    }
    if (denied.length > 0) lacks(privilege, ` for ${quoted(denied)}`);
  }
  if (deletes && !(await holds(sql`has_table_privilege(${relation}, 'DELETE')`))) lacks('DELETE');

  const ofTable = (test: RawBuilder<unknown>) => holds(sql`(select ${test} from pg_class where oid = ${relation})`);
  if (absent.length > 0 && !(await ofTable(sql`pg_has_role(relowner, 'USAGE')`))) {
    problems.push(`Table "${table.name}" lacks ${quoted(absent)}, which only its owner may add. Add what is missing.`);
  } else if (absent.includes(table.keyColumn) && !(await ofTable(sql`has_schema_privilege(relnamespace, 'CREATE')`))) {
    problems.push(`The login may not create the key's index on table "${table.name}". Grant CREATE on the schema.`);
  }
  return problems;
}
