import { randomUUID } from 'node:crypto';
import { sameJson } from '../base/values/json.js';
import type { Rows } from '../core/groups/rows.js';
import { totalsOf, viewOfAll } from '../core/groups/view.js';
import { type RecordRow, recordId } from '../core/records/row.js';
import { type ParentLink, view } from '../core/records/state.js';
import { inChunks } from './pages.js';
import type { Schema, Sql } from './schema.js';
import { loadSetting, saveSetting } from './settings.js';

/** Who is whose child, and which records' roll-ups are out of date. An event only marks them, whatever their size. */

export type Outdated = Schema['hw_totals'];

/** Lets the children of one event, or of one batch, arrive first. */
const GATHER_MS = 200;
/** How long a worker has to work out a total before another does. */
const CLAIM_MS = 30_000;

const settingOf = (record: string): string => `totals ${record}`;
const idsOf = (links: ParentLink[]): [id: string, record: string][] =>
  links.flatMap(({ record, key }) => (key === null ? [] : [[recordId(record, key), record]]));
const ownParents = (row: RecordRow): string[] =>
  [...new Set(idsOf(Object.values(view(row.data.state).parents)).map(([id]) => id))].sort();

/** For rows that are about to be saved. */
export async function followChildren(tx: Sql, rows: Rows, nowMs: number): Promise<void> {
  const { before } = rows;
  const changed = rows.changed.filter(({ id, data }) => {
    const old = before.get(id).data;
    return data.state !== old.state || data.group !== old.group || data.totals !== old.totals;
  });
  const moved = changed.filter((row) => !sameJson(ownParents(row), ownParents(before.get(row.id))));
  const left = moved.filter(({ id }) => ownParents(before.get(id)).length > 0);
  for (const chunk of inChunks(left))
    await tx
      .deleteFrom('hw_children')
      .where(
        'child_id',
        'in',
        chunk.map(({ id }) => id),
      )
      .execute();
  for (const chunk of inChunks(
    moved.flatMap((row) => ownParents(row).map((parent_id) => ({ parent_id, child_id: row.id }))),
  ))
    await tx
      .insertInto('hw_children')
      .values(chunk)
      .onConflict((conflict) => conflict.doNothing())
      .execute();

  const outdated = new Map<string, string>();
  const born = new Map<string, string>();
  for (const row of changed) {
    const [old, now] = [before.group(row.id), rows.group(row.id)];
    const [was, is] = [viewOfAll(old), viewOfAll(now)];
    const isRegrouped = !sameJson(
      old.map(({ id }) => id),
      now.map(({ id }) => id),
    );
    // A change of currency alone is not in the view.
    const hasNews = isRegrouped || row.data.state !== before.get(row.id).data.state || !sameTotals(old, now);
    for (const [id, record] of hasNews ? idsOf([...Object.values(was.parents), ...Object.values(is.parents)]) : [])
      outdated.set(id, record);
    const lacksTotals = is.existence === 'alive' && row.data.key !== '' && row.data.totals === undefined;
    if (isRegrouped || lacksTotals) outdated.set(row.id, row.record);
    else if (was.existence === 'unknown' && is.existence !== 'unknown' && row.data.totals) born.set(row.id, row.record);
  }
  for (const { parent_id } of await childrenOf(tx, [...born.keys()]))
    outdated.set(parent_id, born.get(parent_id) as string);
  await markOutdated(tx, outdated, nowMs);
}

function sameTotals(a: RecordRow[], b: RecordRow[]): boolean {
  const [one, other] = [totalsOf(a), totalsOf(b)];
  return sameJson(one ? { ...one, atMs: 0 } : null, other ? { ...other, atMs: 0 } : null);
}

/** `records` has the kind of record for each row ID. Kinds without roll-ups are left out. */
async function markOutdated(tx: Sql, records: Map<string, string>, nowMs: number): Promise<void> {
  const summed = new Set<string>();
  for (const record of new Set(records.values())) if (await loadSetting(tx, settingOf(record))) summed.add(record);
  const mark = randomUUID();
  // In one order, so that two destinations' transactions cannot each wait for the other.
  const due = [...records]
    .sort()
    .flatMap(([id, record]) => (summed.has(record) ? [{ id, record, mark, due_at: nowMs + GATHER_MS }] : []));
  for (const chunk of inChunks(due))
    await tx
      .insertInto('hw_totals')
      .values(chunk)
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ mark }))
      .execute();
}

/** `rule` is a digest of a kind of record's roll-ups, and empty for none. When it changes, all are worked out again. */
export async function followRollups(tx: Sql, record: string, rule: string, nowMs: number): Promise<void> {
  if (((await loadSetting(tx, settingOf(record))) ?? '') === rule) return;
  await saveSetting(tx, settingOf(record), rule);
  const mark = randomUUID();
  const all = tx
    .selectFrom('hw_records')
    .select((eb) => [
      'id',
      'record',
      eb.cast<string>(eb.val(mark), 'text').as('mark'),
      eb.lit(nowMs + GATHER_MS).as('due_at'),
    ])
    .where('record', '=', record)
    .orderBy('id');
  await tx
    .insertInto('hw_totals')
    .columns(['id', 'record', 'mark', 'due_at'])
    .expression(all)
    .onConflict((conflict) => conflict.column('id').doUpdateSet({ mark }))
    .execute();
}

export async function childrenOf(sql: Sql, parentIds: string[]): Promise<Schema['hw_children'][]> {
  const found: Schema['hw_children'][][] = [];
  for (const ids of inChunks(parentIds))
    found.push(await sql.selectFrom('hw_children').selectAll().where('parent_id', 'in', ids).execute());
  return found.flat();
}

/** By kind. Keys that are one record count once. */
export async function countChildren(sql: Sql, parentIds: string[]): Promise<{ record: string; count: number }[]> {
  if (parentIds.length === 0) return [];
  const counts = await sql
    .selectFrom('hw_children')
    .innerJoin('hw_records', 'hw_records.id', 'hw_children.child_id')
    .select(({ fn }) => ['record', fn.count(fn.coalesce('group_id', 'id')).distinct().as('count')])
    .where('parent_id', 'in', parentIds)
    .groupBy('record')
    .orderBy('record')
    .execute();
  return counts.map(({ record, count }) => ({ record, count: Number(count) }));
}

/** Claims some that are due. Those that have rested with no further change are dropped. */
export async function takeOutdated(sql: Sql, records: string[], limit: number, nowMs: number): Promise<Outdated[]> {
  if (records.length === 0) return [];
  const query = sql
    .selectFrom('hw_totals')
    .select(['id', 'mark'])
    .where('due_at', '<=', nowMs)
    .where('record', 'in', records);
  const due = await query.orderBy('due_at').limit(limit).execute();
  const idsWith = (isMarked: boolean): string[] =>
    due.filter(({ mark }) => (mark !== null) === isMarked).map(({ id }) => id);
  if (idsWith(false).length > 0)
    await sql.deleteFrom('hw_totals').where('id', 'in', idsWith(false)).where('mark', 'is', null).execute();
  if (idsWith(true).length === 0) return [];
  const claim = sql
    .updateTable('hw_totals')
    .set({ due_at: nowMs + CLAIM_MS })
    .where('id', 'in', idsWith(true));
  return claim.where('due_at', '<=', nowMs).returningAll().execute();
}

/** None is worked out again before `untilMs`. Those that are `done` stay marked only if a child has changed meanwhile. */
export async function rest(sql: Sql, taken: Outdated[], done: Outdated[], untilMs: number): Promise<void> {
  const table = sql.updateTable('hw_totals');
  const idsOf = (all: Outdated[]): string[] => all.map(({ id }) => id);
  for (const mark of new Set(done.map((one) => one.mark)))
    await table
      .set({ mark: null })
      .where('mark', '=', mark)
      .where('id', 'in', idsOf(done.filter((one) => one.mark === mark)))
      .execute();
  await table.set({ due_at: untilMs }).where('id', 'in', idsOf(taken)).execute();
}
