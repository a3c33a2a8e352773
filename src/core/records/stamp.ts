import { parseInstant } from '../../base/values/instant.js';
import type { Tied } from './ties.js';

/** Which of two changes is the newer. `Stamp` is a stored format. */

export interface Position {
  /** Integers as text. `version` is the event time again, scaled, where the route has none. */
  version: string;
  time: string;
  /** What `version` gave, or `bare` for a delete to which it gave nothing. Store version 2 did not say. */
  kind?: 'number' | 'time' | 'bare';
  /** The event has no time of its own, so `time` is only when it was received. */
  isUndated?: true;
}

export interface Stamp extends Tied, Position {
  source: string;
  /** Its values may be much older than its time. */
  isImported?: true;
}

/** Times are scaled like the numbers that stand in the same place, which keep nine decimals. */
export const TIME_SCALE = 1_000_000_000n;
/** A sender's clock may be this far ahead and still be believed. */
export const MAX_AHEAD = 86_400n * 1_000_000_000n;
/** From here on a number may be a Unix time, and is not compared with a counter. */
const LARGE_NUMBER = 10n ** 9n * TIME_SCALE;
/** 1973, as a scaled time. */
const EARLIEST_TIME = 10n ** 17n * TIME_SCALE;

/** Versions can be compared only within a lane. Of two lanes that tie, the later one here wins. */
const LANES = ['unversioned', 'time', 'large number', 'number'] as const;
export type Lane = (typeof LANES)[number];

const isOwnTime = ({ version, time }: Position): boolean => BigInt(version) === BigInt(time) * TIME_SCALE;

interface Parsed {
  lane: Lane;
  version: bigint;
  time: bigint;
}

/** One merge compares each stamp many times. */
const parsed = new WeakMap<Position, Parsed>();

function parse(position: Position): Parsed {
  let known = parsed.get(position);
  if (known === undefined) {
    known = { lane: findLane(position), version: BigInt(position.version), time: BigInt(position.time) };
    parsed.set(position, known);
  }
  return known;
}

export const laneOf = (position: Position): Lane => parse(position).lane;

function findLane(position: Position): Lane {
  const { kind } = position;
  if (kind === 'bare' || (kind === undefined && isOwnTime(position))) return 'unversioned';
  const version = BigInt(position.version);
  if (kind === 'time' || (kind === undefined && version >= EARLIEST_TIME)) return 'time';
  return version >= LARGE_NUMBER ? 'large number' : 'number';
}

export const stampId = (stamp: Stamp): string =>
  `${stamp.event} ${stamp.version}${stamp.kind === 'time' && isOwnTime(stamp) ? 't' : ''} ${stamp.fetchedAtMs ?? ''}`;

/**
 * Above 0 when `a` is the newer. Between lanes it goes by event time, so it is not transitive: take the best of each
 * lane first, and compare only those.
 */
export function compare(a: Position, b: Position): number {
  if (a === b) return 0;
  const [x, y] = [parse(a), parse(b)];
  const difference = x.lane === y.lane ? x.version - y.version || x.time - y.time : momentOf(a) - momentOf(b);
  return Math.sign(Number(difference));
}

/** For the bests of two lanes: a total order, newest last. */
export const compareLanes = (a: Position, b: Position): number =>
  compare(a, b) || LANES.indexOf(laneOf(a)) - LANES.indexOf(laneOf(b));

/** A delete wins a tie. */
export function buries(tombstone: Position, change: Position): boolean {
  const lane = laneOf(change);
  const isBare = tombstone.kind === 'bare';
  // With neither a version nor a time, it cannot be placed among numbers.
  if (isBare && tombstone.isUndated && lane.endsWith('number')) return true;
  // A version that is a time says when the change was made, however late its event is.
  const isTime = lane === 'time' || (isBare && lane === 'large number');
  const madeAt =
    isTime && lane !== laneOf(tombstone) ? parseInstant(String(BigInt(change.version) / TIME_SCALE)) : undefined;
  return (madeAt !== undefined && madeAt <= BigInt(tombstone.time)) || compare(change, tombstone) <= 0;
}

/** A version that is a time says more than the time of receipt does. */
const momentOf = ({ version, time, kind, isUndated }: Position): bigint =>
  kind === 'time' && isUndated ? BigInt(version) / TIME_SCALE : BigInt(time);

/** Store version 2 believed any time. What lies too far ahead counts as a day old, so that new events get past it. */
export function believable<T extends Position>(position: T, now: bigint): T {
  const [limit, past, lane] = [now + MAX_AHEAD, now - MAX_AHEAD, laneOf(position)];
  const time = BigInt(position.time) > limit ? String(past) : position.time;
  const isAhead = !lane.endsWith('number') && BigInt(position.version) > limit * TIME_SCALE;
  if (time === position.time && !isAhead) return position;
  return { ...position, time, version: isAhead ? String(past * TIME_SCALE) : position.version };
}
