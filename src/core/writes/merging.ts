import { sameJson } from '../../base/values/json.js';
import type { Found } from '../adapters/destination.js';
import { comparable, tokenOf } from '../groups/match-values.js';
import { type HomeData, placementOf, type RecordRow } from '../records/row.js';
import { isBlank } from '../records/state.js';
import { sentValues, together } from './write-state.js';

/** Making one record in the destination of several. */

export interface Duplicate {
  found: Found;
  /** Undefined for a record that Hookwell has not written to. */
  home: RecordRow | undefined;
}

const isOurs = ({ home }: Duplicate): boolean => home !== undefined && placementOf(home).origin === 'created';

/** The survivor comes first: one that people have worked on before one that Hookwell made, and then the oldest. */
export function inMergeOrder(duplicates: Duplicate[]): Duplicate[] {
  return duplicates.toSorted(
    (a, b) => Number(isOurs(a)) - Number(isOurs(b)) || (a.found.createdAtMs ?? 0) - (b.found.createdAtMs ?? 0),
  );
}

/** It is `lost`, so that the survivor is looked at before it is written. */
export function afterMerge([primary, ...others]: Duplicate[], survivorId: string): HomeData {
  const base = primary?.home && placementOf(primary.home);
  const written = new Map(Object.entries(base?.written ?? {}));
  const placements = others.flatMap(({ home }) => (home ? placementOf(home) : []));
  // Once an earlier try has merged them, there is no telling whose values prevailed.
  const wasMerged = others.some(({ found }) => found.id === primary?.found.id);
  // Otherwise these can only have filled empty fields of the survivor.
  const brought = placements
    .flatMap((one) => Object.entries(one.written))
    .filter(([name, value]) => isBlank(written.get(name)) || (wasMerged && !sameJson(value, written.get(name))));
  const all = primary ? [primary, ...others] : others;
  // The key fills an empty field too, and would then pass for one that somebody else put there.
  const key = all.find(({ found }) => found.key !== null)?.found.key ?? null;
  const holder = [base, ...placements].find((one) => one?.key === key);
  // A write in doubt may have made one of these records, and its values are Hookwell's own all the same.
  const left = together(...all.flatMap(({ home }) => [home?.data.left, home?.data.doubt?.sent]));
  const sent = Object.entries(left).flatMap(([name, values]) =>
    values.flatMap((value) => comparable(name, value) ?? []),
  );
  return {
    left,
    crmId: survivorId,
    linked: Object.assign({}, ...all.toReversed().map(({ home }) => home?.data.linked)),
    owed: sentValues(Object.fromEntries(brought.filter(([, value]) => !isBlank(value)))),
    placement: {
      state: 'lost',
      key,
      origin: all.every(isOurs) ? 'created' : 'adopted',
      keyWasThere: holder ? holder.keyWasThere : key !== null,
      generation: Math.max(base?.generation ?? 0, ...placements.map((one) => one.generation)) + 1,
      written: base?.written ?? {},
      kept: base?.kept,
      looked: [base, ...placements].flatMap((one) => one?.looked ?? []),
      own: [...sent.map(tokenOf), ...[base, ...placements].flatMap((one) => one?.own ?? [])],
    },
  };
}
