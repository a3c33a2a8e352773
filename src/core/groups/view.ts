import type { Json } from '../../base/values/json.js';
import type { RecordRow } from '../records/row.js';
import type { Stamp } from '../records/stamp.js';
import { historyOf, type ParentLink, type RecordState, type RecordView, view, winner } from '../records/state.js';

/** What several keys come to as one record: a pure function of their states. */

export type Held<T> = Stamp & { value: T };

export function viewOfAll(rows: RecordRow[]): RecordView {
  const states = rows.map((row) => row.data.state);
  if (states.length === 1) return view(states[0] as RecordState);
  const values = <T>(held: Map<string, Held<T>>): Record<string, T> =>
    Object.fromEntries([...held].map(([name, { value }]) => [name, value]));
  const isDeleted = states.some((state) => state.tombstone.length > 0);
  return {
    existence: rows.some(isAlive) ? 'alive' : isDeleted ? 'deleted' : 'unknown',
    fields: values(heldFields(rows)),
    parents: values(
      best<ParentLink>(
        states,
        (state) => state.parents,
        (link) => link.key !== null,
      ),
    ),
  };
}

/** For each field, the newest value that is not null. */
export function heldFields(rows: RecordRow[]): Map<string, Held<Json>> {
  return best<Json>(
    rows.map((row) => row.data.state),
    (state) => state.fields,
    (value) => value !== null,
  );
}

export const isAlive = (row: RecordRow): boolean => row.data.state.alive.length > 0;

/** The living keys, oldest first. That does not depend on arrival, and is seldom changed by a new key. */
export function livingKeys(rows: RecordRow[]): string[] {
  const since = (row: RecordRow): bigint => historyOf(row.data.state).since ?? 0n;
  return rows
    .filter(isAlive)
    .sort((a, b) => Number(since(a) - since(b)) || (a.data.key < b.data.key ? -1 : 1))
    .map((row) => row.data.key);
}

/** Versions count within one key, so between keys it is the event time that decides. */
export function byRecency(a: Stamp, b: Stamp): number {
  return Number(BigInt(b.time) - BigInt(a.time)) || Number(b.event > a.event) - Number(b.event < a.event);
}

function best<T>(
  states: RecordState[],
  registersOf: (state: RecordState) => Record<string, { stamp: string; value: T }[]>,
  isValue: (value: T) => boolean,
): Map<string, Held<T>> {
  const held = new Map<string, Held<T>>();
  for (const state of states) {
    for (const [name, register] of Object.entries(registersOf(state))) {
      const [own, rival] = [winner(state, register), held.get(name)];
      const order = rival && (Number(isValue(rival.value)) - Number(isValue(own.value)) || byRecency(own, rival));
      if (order === undefined || order < 0) held.set(name, own);
    }
  }
  return held;
}
