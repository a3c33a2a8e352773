import { sql as raw, type SelectQueryBuilder } from 'kysely';
import { inChunks } from './pages.js';
import type { Schema, Sql } from './schema.js';

/**
 * After a reset the old run stays in Temporal's visibility store with nothing to tell it from the latest one, a closed
 * run cannot be labelled as ignored, and runs cannot be grouped by cause. These marks make up for all three.
 */

export type RunMark = Schema['hw_runs'];
export type NewMark = Omit<RunMark, 'created_at'>;

export interface MarkFilter {
  marks?: RunMark['mark'][];
  /** The run closed at or after `fromMs`, and before `beforeMs`. */
  fromMs?: number;
  beforeMs?: number;
  source?: string;
  type?: string;
  status?: string;
  category?: string;
  group?: string;
}

/** A run's mark only moves to the right, so the order in which processes learn of things does not matter. */
const ORDER: RunMark['mark'][] = ['latest', 'failed', 'ignored', 'superseded', 'erased'];
const DETAILS = ['source', 'type', 'status', 'category', 'closed_at', 'group_id', 'cause'] as const;
const NO_DETAILS = {
  source: null,
  type: null,
  status: null,
  category: null,
  closed_at: null,
  group_id: null,
  cause: null,
};

export const bareMark = (event: string, run_id: string, mark: RunMark['mark']): NewMark => ({
  event,
  run_id,
  mark,
  ...NO_DETAILS,
});

export async function saveMarks(sql: Sql, marks: NewMark[]): Promise<void> {
  for (const [rank, mark] of ORDER.entries()) {
    for (const chunk of inChunks(marks.filter((one) => one.mark === mark))) {
      await sql
        .insertInto('hw_runs')
        .values(chunk.map((one) => ({ ...one, created_at: Date.now() })))
        .onConflict((conflict) => {
          const run = conflict.columns(['event', 'run_id']);
          if (rank === 0) return run.doNothing();
          const details = Object.fromEntries(DETAILS.map((name) => [name, raw.ref(`excluded.${name}`)]));
          return run.doUpdateSet({ mark, ...details }).where('hw_runs.mark', 'in', ORDER.slice(0, rank));
        })
        .execute();
    }
  }
}

export async function dropMarks(sql: Sql, marks: RunMark[]): Promise<void> {
  for (const chunk of inChunks(marks)) {
    const [events, runs] = [chunk.map((one) => one.event), chunk.map((one) => one.run_id)];
    await sql.deleteFrom('hw_runs').where('event', 'in', events).where('run_id', 'in', runs).execute();
  }
}

export async function marksOf(sql: Sql, events: string[]): Promise<RunMark[]> {
  return events.length === 0 ? [] : sql.selectFrom('hw_runs').selectAll().where('event', 'in', events).execute();
}

export async function countMarks(sql: Sql, filter: MarkFilter): Promise<number> {
  const row = await matching(sql, filter)
    .select(({ fn }) => fn.countAll().as('count'))
    .executeTakeFirstOrThrow();
  return Number(row.count);
}

/** The most recently closed first. */
export function listMarks(
  sql: Sql,
  filter: MarkFilter,
  limit: number,
  after?: Pick<RunMark, 'closed_at' | 'run_id'>,
): Promise<RunMark[]> {
  const all = matching(sql, filter);
  const rest = after ? all.where(raw<boolean>`(closed_at, run_id) < (${after.closed_at}, ${after.run_id})`) : all;
  return rest.selectAll().orderBy('closed_at', 'desc').orderBy('run_id', 'desc').limit(limit).execute();
}

/** When the run closed that has `offset` newer ones. */
export async function closedAtOffset(sql: Sql, filter: MarkFilter, offset: number): Promise<number | undefined> {
  const query = matching(sql, filter).select('closed_at').orderBy('closed_at', 'desc');
  return (await query.limit(1).offset(offset).executeTakeFirst())?.closed_at ?? undefined;
}

export interface FailureGroup {
  newest: RunMark;
  count: number;
  oldestMs: number;
  /** How many closed after `recentAfterMs`. */
  recent: number;
}

/** The dead letters by their cause. The totals come from an index alone. */
export async function failureGroups(sql: Sql, recentAfterMs: number): Promise<FailureGroup[]> {
  const totals = await matching(sql, { marks: ['failed'] })
    .select(({ fn }) => ['group_id', fn.countAll().as('count'), fn.min('closed_at').as('oldest')])
    .groupBy('group_id')
    .execute();
  const groups: FailureGroup[] = [];
  for (const { group_id, count, oldest } of totals) {
    const filter: MarkFilter = { marks: ['failed'], group: group_id ?? '' };
    const [newest] = await listMarks(sql, filter, 1);
    const recent = await countMarks(sql, { ...filter, fromMs: recentAfterMs + 1 });
    if (newest) groups.push({ newest, count: Number(count), oldestMs: Number(oldest), recent });
  }
  return groups;
}

function matching(sql: Sql, filter: MarkFilter): SelectQueryBuilder<Schema, 'hw_runs', object> {
  let query = sql.selectFrom('hw_runs');
  if (filter.marks) query = query.where('mark', 'in', filter.marks);
  if (filter.fromMs !== undefined) query = query.where('closed_at', '>=', filter.fromMs);
  if (filter.beforeMs !== undefined) query = query.where('closed_at', '<', filter.beforeMs);
  if (filter.group !== undefined) query = query.where('group_id', '=', filter.group);
  for (const column of ['source', 'type', 'status', 'category'] as const) {
    const value = filter[column];
    if (value !== undefined) query = query.where(column, '=', value);
  }
  return query;
}
