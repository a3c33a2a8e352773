import { setImmediate as nextTurn } from 'node:timers/promises';
import { sameJson } from '../../base/values/json.js';
import type { RecordConfig, Rollup } from '../../core/config/config.js';
import type { Rows } from '../../core/groups/rows.js';
import { totalsOf, viewOfAll } from '../../core/groups/view.js';
import { placementOf, type RecordRow, withData } from '../../core/records/row.js';
import type { RecordView } from '../../core/records/state.js';
import { Tally } from '../../core/totals/tally.js';
import { parentId } from '../../core/writes/links.js';
import { rewriteSoon } from '../../core/writes/write-state.js';
import { saveGroups } from '../../store/groups.js';
import { inChunks } from '../../store/pages.js';
import { destinationLock, type Store } from '../../store/store.js';
import { childrenOf, type Outdated, rest, takeOutdated } from '../../store/totals.js';

const ROUND = 200;
const CHILDREN_A_TURN = 200;
const LEAST_REST_MS = 1000;
/** A record rests this many times as long as it took, so one with very many children takes little of a worker. */
const REST_FACTOR = 10;
const MOST_REST_MS = 30_000;

interface Parent {
  group: RecordRow[];
  tally: Tally;
  /** The groups of the children that have been counted. */
  seen: Set<string>;
}

const groupId = ({ id, data }: RecordRow): string => data.group ?? id;
/** Changes when the group gains or loses a key, is erased, or gets other totals. */
const editionOf = (group: RecordRow[]): string =>
  group.map(({ id, data }) => `${id} ${data.key === ''} ${data.totals?.atMs}`).join();

/** Works out some of the roll-ups that are due, each afresh from all its children. Returns whether there were any. */
export async function workOutTotals(store: Store, records: ReadonlyMap<string, RecordConfig>): Promise<boolean> {
  const taken = await takeOutdated(store.db, [...records.keys()], ROUND, Date.now());
  for (const name of new Set(taken.map(({ record }) => record)))
    await workOut(
      store,
      records.get(name) as RecordConfig,
      taken.filter(({ record }) => record === name),
    );
  return taken.length > 0;
}

async function workOut(store: Store, record: RecordConfig, taken: Outdated[]): Promise<void> {
  const startedAtMs = Date.now();
  const ids = taken.map(({ id }) => id);
  const read = await store.records.loadGroups(store.db, ids);
  const parents = new Map<string, Parent>();
  for (const id of ids.filter((one) => read.find(one)?.data.key)) {
    const parent = parents.get(id) ?? {
      group: read.group(id),
      tally: new Tally(record.rollups),
      seen: new Set<string>(),
    };
    for (const row of parent.group) parents.set(row.id, parent);
  }
  if (record.rollups.size > 0) await countChildren(store, record, parents);
  const all = [...new Set(parents.values())];
  const msAChild = (Date.now() - startedAtMs) / all.reduce((sum, { seen }) => sum + seen.size + 1, 1);
  const restMsOf = ({ id }: Outdated): number => {
    const ms = REST_FACTOR * msAChild * (parents.get(id)?.seen.size ?? 0);
    return Math.min(Math.max(Math.ceil(ms / LEAST_REST_MS), 1) * LEAST_REST_MS, MOST_REST_MS);
  };

  const overtaken = await store.locked(destinationLock(record.destination), async (tx) => {
    const rows = await store.records.loadGroups(tx, [...parents.keys()]);
    // Another worker may have counted later, and stored sooner.
    const late = new Set(
      [...parents.values()].filter(
        ({ group }) => editionOf(rows.group((group[0] as RecordRow).id)) !== editionOf(group),
      ),
    );
    for (const parent of new Set(parents.values())) if (!late.has(parent)) putTotals(rows, record, parent);
    await saveGroups(store, tx, rows, Date.now());
    return late;
  });
  for (const restMs of new Set(taken.map(restMsOf))) {
    const resting = taken.filter((one) => restMsOf(one) === restMs);
    await rest(
      store.db,
      resting,
      resting.filter(({ id }) => !overtaken.has(parents.get(id) as Parent)),
      Date.now() + restMs,
    );
  }
}

async function countChildren(store: Store, { record }: RecordConfig, parents: Map<string, Parent>): Promise<void> {
  for (const chunk of inChunks(await childrenOf(store.db, [...parents.keys()]), CHILDREN_A_TURN)) {
    await nextTurn();
    const children = await store.records.loadGroups(
      store.db,
      chunk.map(({ child_id }) => child_id),
    );
    for (const { parent_id, child_id } of chunk) {
      const [parent, row] = [parents.get(parent_id) as Parent, children.find(child_id)];
      if (row === undefined || parent.seen.has(groupId(row))) continue;
      parent.seen.add(groupId(row));
      const rows = children.group(child_id);
      const view = viewOfAll(rows);
      const isOwn = (rollup: Rollup): boolean =>
        rollup.from === row.record && parentIdsIn(view, record, rollup).some((id) => parents.get(id) === parent);
      if (view.existence === 'alive') await parent.tally.add({ rows, view }, isOwn);
    }
  }
}

/** A slot that the config no longer has is never updated, so it counts only for a child that has no other. */
function parentIdsIn({ parents }: RecordView, record: string, { slots }: Rollup): string[] {
  const all = Object.entries(parents).filter(([, link]) => link.record === record);
  const current = all.filter(([slot]) => slots.includes(slot));
  return (current.length > 0 ? current : all).flatMap(([, link]) => (link.key === null ? [] : [parentId(link)]));
}

function putTotals(rows: Rows, record: RecordConfig, { group, tally }: Parent): void {
  const { id } = group[0] as RecordRow;
  const nowMs = Date.now();
  const atMs = Math.max(nowMs, ...group.map(({ data }) => (data.totals?.atMs ?? 0) + 1));
  const totals = record.rollups.size > 0 ? tally.totals(atMs) : undefined;
  // A write that is under way has the old totals, and one that is over may have had older ones still.
  const isBehind = (home: RecordRow): boolean =>
    !sameJson(totalsOf([home])?.values, totals?.values) ||
    Object.entries(totals?.values ?? {}).some(
      ([name, value]) => !sameJson(placementOf(home).written[name] ?? null, value),
    );
  const behind = rows.homes(id).filter(isBehind);
  for (const row of rows.group(id)) rows.put(withData(row, { totals }));
  // A rewrite that was claimed in this very millisecond has the old totals.
  for (const home of behind)
    if (viewOfAll(rows.housemates(home.id)).existence === 'alive') rows.put(rewriteSoon(rows.get(home.id), nowMs + 1));
}
