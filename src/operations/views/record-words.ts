import type { FieldForecast, Forecast } from '../../pipeline/writer/forecast.js';
import type { HeldRecord } from './record-view.js';

/** What the console and the commands both say about a record. The console bundles this file. */

export const ORIGIN_WORDS: Record<NonNullable<HeldRecord['origin']>, string> = {
  created: 'Created by Hookwell',
  adopted: 'Adopted: the destination had it already',
  kept: 'Kept in the destination after its last key was deleted',
};

export const FIELD_EFFECTS: Record<FieldForecast['action'], string> = {
  write: 'written',
  overwrite: 'overwritten',
  clear: 'cleared',
  keep: 'kept',
  same: 'the same',
};

export function forecastInWords(forecast: Forecast): string {
  if (forecast.action === 'unknown') return `Not compared with the destination: ${forecast.reason}`;
  const it = forecast.crm_id === null ? 'its record' : `the record ${forecast.crm_id}`;
  if (forecast.action === 'update' && forecast.fields.every(({ action }) => action === 'same' || action === 'keep'))
    return `In the destination, no field of ${it} would change.`;
  return {
    create: 'The destination has no such record, so one would be created.',
    adopt: `The destination has ${it} already, which would be adopted.`,
    update: `In the destination, ${it} would be updated.`,
    delete: `In the destination, ${it} would be deleted.`,
    keep: `In the destination, ${it} would be kept.`,
    'no match': 'The destination has no such record and "create" is false, so it would be skipped as "no match".',
    nothing: 'Nothing would be sent to the destination.',
  }[forecast.action];
}
