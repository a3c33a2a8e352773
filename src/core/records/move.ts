import { sameJson } from '../../base/values/json.js';
import type { Place } from '../config/config.js';
import { hasRecord, type Placement, placementOf, type RecordRow, withData } from './row.js';

/** The row, without what it knows of a place where its record is no longer written. */
export function movedTo(row: RecordRow, place: Place, first: Place): RecordRow {
  const from = row.data.place ?? first;
  if (sameJson({ ...from }, { ...place })) return row;
  if (row.data.home !== undefined) return withData(row, { place });
  const old = placementOf(row);
  const afresh = { place, crmId: undefined, trouble: undefined, failure: undefined };
  // The same records may be there, under another key field or at another address. They are looked for first.
  const mayBeThere = from.kind === place.kind && hasRecord(row);
  if (mayBeThere && from.address === place.address)
    return withData(row, { place, placement: { ...old, state: 'lost', keyWasThere: false } });
  if (mayBeThere) return withData(row, { ...afresh, placement: { ...old, state: 'lost', rivals: undefined } });
  const placement: Placement = { state: 'absent', key: old.key, generation: old.generation, written: {} };
  return withData(row, { ...afresh, placement, linked: {}, doubt: undefined, owed: undefined, isTwin: undefined });
}
