import { sha256 } from '../base/values/digest.js';
import { merge } from '../core/records/merge.js';
import { allLanes } from '../core/records/registers.js';
import type { Stamp } from '../core/records/stamp.js';
import { EMPTY_STATE, type RecordState } from '../core/records/state.js';
import { inChunks } from './pages.js';
import type { Sql } from './schema.js';
import type { Store } from './store.js';

/** For each parent and kind of child: the newest complete list, and every child that any list has named. */

export interface CompleteList {
  stamp: Stamp;
  has(rowId: string): boolean;
}

export const listId = (ownerId: string, child: string): string => sha256(JSON.stringify([ownerId, child])).slice(0, 24);

const short = (rowId: string): string => rowId.slice(0, 16);

async function stateOf({ keyring }: Store, sql: Sql, id: string): Promise<RecordState> {
  const row = await sql.selectFrom('hw_lists').select('data').where('id', '=', id).executeTakeFirst();
  return row ? keyring.unpack(row.data) : EMPTY_STATE;
}

export interface SeenList {
  id: string;
  ownerId: string;
  rowIds: string[];
  /** Undefined for a list that is cut short. */
  stamp: Stamp | undefined;
}

function withList(state: RecordState, { stamp, rowIds }: SeenList): RecordState {
  return stamp ? merge(state, { stamp, delete: false, fields: { members: rowIds.map(short) }, peers: [] }) : state;
}

function listsIn(state: RecordState): CompleteList[] {
  return (allLanes(state).fields.members ?? []).map(({ stamp, value }) => {
    const members = new Set(value as string[]);
    return { stamp: state.stamps[stamp] as Stamp, has: (rowId) => members.has(short(rowId)) };
  });
}

/** Several where they tie, or have different kinds of version. With `seen`, as they would be once that is noted. */
export async function newestLists(store: Store, id: string, seen?: SeenList): Promise<CompleteList[]> {
  const state = await stateOf(store, store.db, id);
  return listsIn(seen ? withList(state, seen) : state);
}

/** Returns the newest lists. */
export function noteList(store: Store, seen: SeenList): Promise<CompleteList[]> {
  const { id, ownerId, rowIds } = seen;
  return store.locked(`list ${id}`, async (tx) => {
    for (const chunk of inChunks(rowIds))
      await tx
        .insertInto('hw_members')
        .values(chunk.map((row_id) => ({ list_id: id, row_id })))
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    const state = withList(await stateOf(store, tx, id), seen);
    const data = store.keyring.pack(state);
    await tx
      .insertInto('hw_lists')
      .values({ id, owner_id: ownerId, data })
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ data }))
      .execute();
    return listsIn(state);
  });
}

export async function everListed(sql: Sql, id: string): Promise<string[]> {
  return (await sql.selectFrom('hw_members').select('row_id').where('list_id', '=', id).execute()).map(
    ({ row_id }) => row_id,
  );
}

/** Their stamps have digests of the owners' values. */
export async function forgetLists(sql: Sql, ownerIds: string[]): Promise<void> {
  for (const ids of inChunks(ownerIds)) await sql.deleteFrom('hw_lists').where('owner_id', 'in', ids).execute();
}
