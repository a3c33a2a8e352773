import { randomUUID } from 'node:crypto';
import type { Sql } from './schema.js';

export async function loadSetting(sql: Sql, name: string): Promise<string | undefined> {
  return (await sql.selectFrom('hw_settings').select('value').where('name', '=', name).executeTakeFirst())?.value;
}

export async function saveSetting(sql: Sql, name: string, value: string): Promise<void> {
  await sql
    .insertInto('hw_settings')
    .values({ name, value })
    .onConflict((conflict) => conflict.column('name').doUpdateSet({ value }))
    .execute();
}

/** When the store was made. */
export async function storeBornAtMs(sql: Sql): Promise<number> {
  const first = sql.selectFrom('hw_migrations').select('applied_at').orderBy('version');
  return (await first.executeTakeFirst())?.applied_at ?? Date.now();
}

/** Notes that an event has taken back a version or a delete which an earlier mapping gave it. */
export const noteWithdrawal = (sql: Sql): Promise<void> => saveSetting(sql, 'withdrawal', randomUUID());

/** Changes with each withdrawal. Events that were stale before one may not be after it. */
export const lastWithdrawal = (sql: Sql): Promise<string | undefined> => loadSetting(sql, 'withdrawal');
