import { digestOf } from '../../base/values/digest.js';
import type { Config, Place } from '../config/config.js';
import type { Holdings, KnownRecord } from './footprint.js';

export const hasMoved = (was: Place, now: Place): boolean => was.kind !== now.kind || was.address !== now.address;

/** A new record that is written where one has stopped being written is probably that one, renamed. */
export function succeedRecords(known: KnownRecord[], config: Config, held: Holdings): KnownRecord[] {
  const retired = known.filter(({ name }) => !config.records.has(name)).map((one) => ({ ...one, isLive: false }));
  const live = [...config.records.values()].map(
    ({ record: name, destination, place, match, isAfresh }): KnownRecord => {
      const self = known.find((one) => one.name === name);
      const mayBe = (one: KnownRecord): boolean =>
        self && (self.isLive || held.records.includes(name))
          ? self.doubt === one.name
          : !hasMoved(one.place, place) && one.place.keyField === place.keyField;
      return {
        name,
        isLive: true,
        destination,
        place,
        match: match ? digestOf([match.by, match.ignore, match.duplicates]).slice(0, 16) : '',
        isVersioned: config.routes.some(({ write }) => write?.record.record === name && write.version),
        doubt: isAfresh ? undefined : retired.find((one) => held.records.includes(one.name) && mayBe(one))?.name,
      };
    },
  );
  return [...live, ...retired];
}
