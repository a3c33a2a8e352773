import { markTwins } from '../core/groups/join.js';
import { heldValueIds } from '../core/groups/match-values.js';
import type { Rows } from '../core/groups/rows.js';
import { viewOfAll } from '../core/groups/view.js';
import { hasRecord, isAmbiguous, type RecordRow, standingOf } from '../core/records/row.js';
import { inChunks } from './pages.js';
import type { Sql } from './schema.js';
import type { Store } from './store.js';
import { followChildren } from './totals.js';
import { markDue, recordTopic, replayTopic, valueTopics } from './waiters.js';

/**
 * Saves what has changed in these groups, with all that follows from it: events that wait for one of their keys are
 * due to be woken, and children due to be linked again. Returns whether anything has become due.
 */
export async function saveGroups({ records }: Store, tx: Sql, rows: Rows, nowMs: number): Promise<boolean> {
  const groups = new Map(rows.changed.map((row) => [row.data.group ?? row.id, row.id]));
  for (const id of groups.values()) markTwins(rows, id);
  const { changed, before } = rows;
  await records.save(tx, changed);
  await followChildren(tx, rows, nowMs);
  await records.saveMatches(
    tx,
    changed.filter((row) => row.data.matches !== before.get(row.id).data.matches),
  );

  const landed: string[] = [];
  const moved: string[] = [];
  const placed: string[] = [];
  for (const group of [...groups.values()].map((id) => rows.group(id))) {
    for (const { id } of group) if (isAmbiguous(before.home(id)) && !isAmbiguous(rows.home(id))) placed.push(id);
    if (viewOfAll(group).existence === 'unknown') continue;
    const hasNews = group.some(
      ({ id, data }) => data.state !== before.get(id).data.state || data.group !== before.get(id).data.group,
    );
    for (const { id } of group) {
      if (hasNews) landed.push(id);
      const wasUnknown = hasNews && viewOfAll(before.housemates(id)).existence === 'unknown';
      if (wasUnknown || standingOf(rows.home(id)) !== standingOf(before.home(id))) moved.push(id);
    }
  }
  let due = await records.relinkChildren(tx, moved, nowMs);
  for (const topics of inChunks([
    ...landed.map(recordTopic),
    ...placed.map(replayTopic),
    ...changed.flatMap((row) => freedBy(before.get(row.id), row)).flatMap(valueTopics),
  ]))
    due += await markDue(tx, topics);
  return due > 0;
}

/** Whether by a write, a merge, or a look-up that found the record gone. */
function freedBy(before: RecordRow, after: RecordRow): string[] {
  if (before.data.placement === after.data.placement || !hasRecord(before)) return [];
  const held = new Set(heldValueIds(after));
  return heldValueIds(before).filter((id) => !held.has(id));
}
