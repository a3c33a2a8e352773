import { type Json, type JsonObject, sameJson } from '../../base/values/json.js';
import { byRank, contenders, type Tied } from './ties.js';

/**
 * The pure merge. `merge` is commutative and idempotent, so a record's state depends only on which changes it has
 * seen. `RecordState` is a stored format.
 */

export interface Stamp extends Tied {
  source: string;
  /** Integers as text. `version` is the event time again where the route has none. */
  version: string;
  time: string;
}

export type ParentLink = { record: string; key: string | null; via: string | true };

export interface Change {
  stamp: Stamp;
  delete: boolean;
  /** A field that is not here is left alone. */
  fields: JsonObject;
  parent?: ParentLink;
}

/** The newest values of one field: several when their stamps tie, best first. */
type Register<T> = { stamp: string; value: T }[];

export interface RecordState {
  /** By stamp ID. Fields share them, since tie hints are large. */
  stamps: Record<string, Stamp>;
  tombstone: Register<true>;
  /** The newest changes other than deletes. Empty when the record is deleted or unknown. */
  alive: Register<true>;
  fields: Record<string, Register<Json>>;
  parents: Record<string, Register<ParentLink>>;
  /** The fields to which some change, a stale one too, has given a value. Sorted. */
  given?: string[];
  /** The time of the oldest change other than a delete. */
  since?: string;
  /** The record's values were erased. No update from before then, or no newer than `last`, brings one back. */
  erased?: { time: string; last?: Position };
}

type Position = Pick<Stamp, 'version' | 'time'>;

export interface RecordView {
  existence: 'unknown' | 'alive' | 'deleted';
  fields: JsonObject;
  parents: Record<string, ParentLink>;
}

export const EMPTY_STATE: RecordState = { stamps: {}, tombstone: [], alive: [], fields: {}, parents: {} };

/** Keeping the best of a total order is itself independent of arrival, and bounds a very busy record. */
const MAX_TIED = 16;

export const stampId = (stamp: Stamp): string => `${stamp.event} ${stamp.version} ${stamp.fetchedAtMs ?? ''}`;
export const parentSlot = ({ record, via }: ParentLink): string => `${record} ${via}`;

export function merge(state: RecordState, change: Change): RecordState {
  if (!change.delete && predatesErasure(state, change.stamp)) return state;
  const id = stampId(change.stamp);
  const stamps = { ...state.stamps, [id]: change.stamp };
  const stampOf = (entry: { stamp: string }): Stamp => stamps[entry.stamp] as Stamp;

  const put = <T>(register: Register<T>, value: T): Register<T> => {
    const order = register[0] ? compare(change.stamp, stampOf(register[0])) : 1;
    if (order < 0) return register;
    // An event replaces its own earlier value, so that a replay with a corrected mapping takes effect.
    const tied = order > 0 ? [] : register.filter((entry) => entry.stamp !== id);
    return [...tied, { stamp: id, value }].sort((a, b) => byRank(stampOf(a), stampOf(b))).slice(0, MAX_TIED);
  };
  const tombstone = change.delete ? put(state.tombstone, true) : state.tombstone;
  // A delete wins a tie, and takes everything older with it.
  const surviving = <T>(register: Register<T>): Register<T> =>
    register[0] && tombstone[0] && compare(stampOf(register[0]), stampOf(tombstone[0])) <= 0 ? [] : register;
  const putAll = <T>(registers: Record<string, Register<T>>, values: [string, T][]): Record<string, Register<T>> => {
    const all = new Map(Object.entries(registers));
    if (!change.delete) for (const [name, value] of values) all.set(name, put(all.get(name) ?? [], value));
    return Object.fromEntries([...all].filter(([, register]) => surviving(register).length > 0));
  };

  const alive = surviving(change.delete ? state.alive : put(state.alive, true));
  const fields = putAll(state.fields, Object.entries(change.fields));
  const parents = putAll(state.parents, change.parent ? [[parentSlot(change.parent), change.parent]] : []);
  const used = [tombstone, alive, ...Object.values(fields), ...Object.values(parents)].flat();
  const kept = [...new Set(used.map((entry) => entry.stamp))].map((stamp) => [stamp, stampOf({ stamp })]);
  return {
    ...state,
    ...historyWith(state, change),
    stamps: Object.fromEntries(kept),
    tombstone,
    alive,
    fields,
    parents,
  };
}

export const isBlank = (value: Json | undefined): boolean =>
  value === undefined || value === null || value === '' || (Array.isArray(value) && value.length === 0);

const valued = (fields: JsonObject): string[] => Object.keys(fields).filter((name) => !isBlank(fields[name]));

/** A state from store version 2 has neither `given` nor `since`, and counts as older than any other. */
export function historyOf(state: RecordState): { given: string[]; since: bigint | undefined } {
  return {
    given: state.given ?? valued(view(state).fields),
    since: state.since !== undefined ? BigInt(state.since) : state.alive.length > 0 ? 0n : undefined,
  };
}

function historyWith(state: RecordState, change: Change): Pick<RecordState, 'given' | 'since'> {
  if (change.delete) return {};
  const time = BigInt(change.stamp.time);
  const { given, since = time } = historyOf(state);
  return {
    given: [...new Set([...given, ...valued(change.fields)])].sort(),
    since: String(since < time ? since : time),
  };
}

/** The state without its values, and without the digests of values that tie hints hold. */
export function erase(state: RecordState, now: bigint): RecordState {
  const kept = [...state.tombstone, ...state.alive].map(
    ({ stamp }) => [stamp, { ...(state.stamps[stamp] as Stamp), hints: undefined }] as const,
  );
  const last = kept[0]?.[1] && newest(state);
  const erased = { time: String(now), last: last && { version: last.version, time: last.time } };
  return { ...state, stamps: Object.fromEntries(kept), fields: {}, parents: {}, given: [], erased };
}

export function predatesErasure({ erased }: RecordState, stamp: Stamp): boolean {
  if (erased === undefined) return false;
  return BigInt(stamp.time) <= BigInt(erased.time) || (erased.last !== undefined && compare(stamp, erased.last) <= 0);
}

export function view(state: RecordState): RecordView {
  const winners = <T>(registers: Record<string, Register<T>>): Record<string, T> =>
    Object.fromEntries(Object.entries(registers).map(([name, register]) => [name, winner(state, register).value]));
  return {
    existence: state.alive.length > 0 ? 'alive' : state.tombstone.length > 0 ? 'deleted' : 'unknown',
    fields: winners(state.fields),
    parents: winners(state.parents),
  };
}

/** The value that holds, with the stamp of the change that set it. */
export function winner<T>(state: RecordState, register: Register<T>): Stamp & { value: T } {
  return contenders(withStamps(state, register))[0] as Stamp & { value: T };
}

/** The stamp of the newest change to a record that is not unknown. */
export function newest(state: RecordState): Stamp {
  return winner(state, state.alive.length > 0 ? state.alive : state.tombstone);
}

/** Whether a merged change has the last word on anything. One that has not is stale. */
export function prevails(state: RecordState, change: Change): boolean {
  const registers: Register<unknown>[] = change.delete
    ? [state.alive.length > 0 ? [] : state.tombstone]
    : [state.alive, ...registersOf(state, change)];
  return registers.some((one) => one.length > 0 && stampId(winner(state, one)) === stampId(change.stamp));
}

/** Whether a change, not yet merged, is strictly newer than what one of its fields holds. */
export function advances(state: RecordState, change: Change): boolean {
  return registersOf(state, change).some((register) => compare(change.stamp, winner(state, register)) > 0);
}

/** Whether a merged change ties with another value, and what the events say does not settle which is newer. */
export function isDisputed(state: RecordState, change: Change): boolean {
  return registersOf(state, change).some((register) => {
    const tied = withStamps(state, register);
    const own = tied.find((one) => stampId(one) === stampId(change.stamp));
    if (own === undefined) return false;
    // An earlier refetch may have been made before this event happened.
    const rivals = contenders(tied);
    const reference = rivals[0]?.fetchedAtMs === undefined ? rivals[0] : own;
    return rivals.some((rival) => !sameJson(rival.value, reference?.value));
  });
}

function registersOf(state: RecordState, change: Change): Register<Json>[] {
  return Object.entries(state.fields).flatMap(([name, register]) =>
    Object.hasOwn(change.fields, name) ? [register] : [],
  );
}

function withStamps<T>(state: RecordState, register: Register<T>): (Stamp & { value: T })[] {
  return register.map(({ stamp, value }) => ({ ...(state.stamps[stamp] as Stamp), value }));
}

function compare(a: Position, b: Position): number {
  return Math.sign(Number(BigInt(a.version) - BigInt(b.version) || BigInt(a.time) - BigInt(b.time)));
}
