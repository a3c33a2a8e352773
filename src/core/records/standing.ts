import { type Json, sameJson } from '../../base/values/json.js';
import { compare, stampId } from './stamp.js';
import { type Change, type RecordState, type Register, winner, withStamps } from './state.js';
import { contenders, ofSameObject } from './ties.js';

/** How one change stands among the others of its record. */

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

/** Whether a merged change ties with another value of its object, and the events do not settle which is newer. */
export function isDisputed(state: RecordState, change: Change): boolean {
  return registersOf(state, change).some((register) => {
    const tied = withStamps(state, register);
    const own = tied.find((one) => stampId(one) === stampId(change.stamp));
    if (own === undefined) return false;
    // An earlier refetch may have been made before this event happened.
    const rivals = contenders(ofSameObject(tied, own));
    const reference = rivals[0]?.fetchedAtMs === undefined ? rivals[0] : own;
    return rivals.some((rival) => !sameJson(rival.value, reference?.value));
  });
}

function registersOf(state: RecordState, change: Change): Register<Json>[] {
  return Object.entries(state.fields).flatMap(([name, register]) =>
    Object.hasOwn(change.fields, name) ? [register] : [],
  );
}
