import { inChunks } from './pages.js';
import type { Schema, Sql } from './schema.js';

/** The records that an erasure of many has yet to erase. They are noted when it is asked for. */

export async function noteErasureOf(sql: Sql, job: string, ids: string[]): Promise<void> {
  for (const chunk of inChunks(ids)) {
    const rows = chunk.map((id) => ({ job, id, tries: 0 }));
    await sql
      .insertInto('hw_erasures')
      .values(rows)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }
}

export async function noteErasureOfAll(sql: Sql, job: string, record: string): Promise<void> {
  const records = sql.selectFrom('hw_records').where('record', '=', record);
  await sql
    .insertInto('hw_erasures')
    .columns(['job', 'id', 'tries'])
    .expression(records.select((eb) => [eb.cast(eb.val(job), 'text').as('job'), 'id', eb.lit(0).as('tries')]))
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** Those that were tried least, so that records which have to wait hold up no others. */
export function nextToErase(sql: Sql, job: string, limit: number): Promise<Schema['hw_erasures'][]> {
  const left = sql.selectFrom('hw_erasures').selectAll().where('job', '=', job);
  return left.orderBy('tries').orderBy('id').limit(limit).execute();
}

/** Returns how many records are left. */
export async function noteTried(sql: Sql, job: string, tried: string[], erased: string[]): Promise<number> {
  if (erased.length > 0) await sql.deleteFrom('hw_erasures').where('job', '=', job).where('id', 'in', erased).execute();
  const again = sql.updateTable('hw_erasures').set((eb) => ({ tries: eb('tries', '+', 1) }));
  if (tried.length > 0) await again.where('job', '=', job).where('id', 'in', tried).execute();
  const left = sql.selectFrom('hw_erasures').where('job', '=', job);
  return Number((await left.select(({ fn }) => fn.countAll().as('count')).executeTakeFirstOrThrow()).count);
}
