import { erase } from '../records/merge.js';
import {
  type HomeData,
  hasRecord,
  isAmbiguous,
  type Placement,
  placementOf,
  type RecordRow,
  withData,
  withPlacement,
} from '../records/row.js';
import { label, NO_HOME_DATA } from './join.js';
import { tokenOf } from './match-values.js';
import type { Rows } from './rows.js';

/** How keys leave a group. The caller holds the destination's lock, and has seen that none of them is leased. */

/** The record that stays goes first, to give up the unique values of the keys that leave. */
const HEAD_START_MS = 1000;
const NOWHERE: Placement = { state: 'absent', key: null, generation: 0, written: {} };

/**
 * Makes these keys a record of their own, and keeps them from being joined again by the values that they share with
 * the rest. A record in the destination stays with the side whose key it holds, and so do the shared values.
 */
export function split(rows: Rows, ids: string[], nowMs: number): void {
  const group = rows.group(ids[0] as string);
  const rest = group.map((row) => row.id).filter((id) => !ids.includes(id));
  leave(rows, ids);
  const isPlaced = (side: string[]): boolean => side.some((id) => hasRecord(rows.home(id)));
  const [keepers, others] = isPlaced(ids) && !isPlaced(rest) ? [ids, rest] : [rest, ids];
  const taken = new Set(
    keepers
      .flatMap((id) => rows.get(id).data.matches ?? [])
      .filter((one) => !one.isApart)
      .map(tokenOf),
  );
  for (const row of others.map((id) => rows.get(id))) {
    const matches = row.data.matches?.map((one) =>
      taken.has(tokenOf(one)) ? { ...one, isApart: true as const } : one,
    );
    rows.put(withData(row, { matches }));
  }
  for (const home of group.map(({ id }) => rows.home(id)))
    rows.put({ ...home, rewrite_at: home.rewrite_at ?? (hasRecord(home) ? nowMs : nowMs + HEAD_START_MS) });
}

/** An operator has found that what is listed as a possible duplicate of this record is somebody else. */
export function dismissSuspects(rows: Rows, id: string): void {
  for (const row of rows.group(id)) rows.put(withData(row, { suspects: undefined }));
  for (const home of rows.homes(id)) rows.put(withPlacement(home, { rivals: undefined, isNewPerson: isAmbiguous(home) }));
}

/** Forgets a group and all its values. The key that a record holds keeps only whether a delete may remove that. */
export function eraseGroup(rows: Rows, id: string, now: bigint): void {
  const erased = rows.group(id).map((row): RecordRow => {
    const { state, origin, keyWasThere, generation, firstSentAtMs, key } = placementOf(rows.home(row.id));
    const placement =
      key === row.data.key ? { state, origin, keyWasThere, generation, firstSentAtMs, written: {} } : NOWHERE;
    const data = { key: '', state: erase(row.data.state, now), linked: {}, placement };
    return { ...row, data, lease_id: null, lease_until: null };
  });
  for (const row of erased) rows.put(row);
}

function leave(rows: Rows, ids: string[]): void {
  const group = rows.group(ids[0] as string);
  const sidesOf = (members: RecordRow[]): [RecordRow[], RecordRow[]] => [
    members.filter((row) => ids.includes(row.id)),
    members.filter((row) => !ids.includes(row.id)),
  ];
  for (const home of rows.homes(ids[0] as string)) {
    const [leavers, stayers] = sidesOf(rows.housemates(home.id));
    if (leavers.length === 0 || stayers.length === 0) continue;
    const placement = placementOf(home);
    const { crmId, linked, doubt, owed } = home.data;
    const goesAlong = leavers.some((row) => row.data.key === placement.key);
    settle(rows, goesAlong ? leavers : stayers, { crmId, linked, doubt, owed, placement }, home.rewrite_at);
    settle(rows, goesAlong ? stayers : leavers, { linked: {}, placement: { ...NOWHERE, isNewPerson: true } }, null);
  }
  for (const side of sidesOf(group)) label(rows, side);
}

function settle(rows: Rows, [home, ...others]: RecordRow[], data: HomeData, rewrite_at: number | null): void {
  if (home === undefined) return;
  rows.put({ ...withData(home, { ...NO_HOME_DATA, ...data, home: undefined }), rewrite_at });
  for (const row of others) rows.put({ ...withData(row, { ...NO_HOME_DATA, home: home.id }), rewrite_at: null });
}
