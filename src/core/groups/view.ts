import type { Json } from '../../base/values/json.js';
import type { RecordRow, Totals } from '../records/row.js';
import type { Stamp } from '../records/stamp.js';
import {
  currencyMark,
  hasEnded,
  historyOf,
  type ParentLink,
  type RecordState,
  type RecordView,
  view,
  winner,
} from '../records/state.js';

/** What several keys come to as one record: a pure function of their states. */

export type Held<T> = Stamp & { value: T };

export function viewOfAll(rows: RecordRow[]): RecordView {
  const states = rows.map((row) => row.data.state);
  const all = states.length === 1 ? view(states[0] as RecordState) : viewOfStates(rows, states);
  const totals = all.existence === 'alive' ? totalsOf(rows) : undefined;
  return totals ? { ...all, fields: { ...all.fields, ...totals.values } } : all;
}

/** Keys that have just been joined differ until their totals are next worked out. The home's are those last written. */
export const totalsOf = (rows: RecordRow[]): Totals | undefined =>
  (rows.find(({ data }) => data.home === undefined && data.totals) ?? rows.find(({ data }) => data.totals))?.data
    .totals;

/** The currency in which `$money` gave this field its value. */
export function currencyOf(rows: RecordRow[], field: string): Json | undefined {
  const marks = best<Json>(
    rows.map((row) => row.data.state),
    (state) => state.marks ?? {},
    (value) => value !== null,
  );
  return totalsOf(rows)?.currencies[field] ?? marks.get(currencyMark(field))?.value;
}

function viewOfStates(rows: RecordRow[], states: RecordState[]): RecordView {
  const values = <T>(held: Map<string, Held<T>>): Record<string, T> =>
    Object.fromEntries([...held].map(([name, { value }]) => [name, value]));
  const isDeleted = states.some(hasEnded);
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
