import type { ListPreview } from '../../pipeline/routes/preview.js';
import type { FieldForecast, Forecast } from '../../pipeline/writer/forecast.js';
import type { HeldRecord, HeldRollup } from './record-view.js';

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

export const ONLY_HELD = 'held only in Hookwell';

const ELEMENT_OUTCOMES = [
  ['write', 'to write'],
  ['unchanged', 'unchanged'],
  ['stale', 'stale'],
  ['unrouted', 'left out by "when"'],
  ['error', 'with an error'],
] as const;

/** One sentence each: what the list has, and what it removes. */
export function listInWords({ record, count, complete, outcomes, removed, removed_count }: ListPreview): string[] {
  if (count === null) return [`The event has no such list, so no ${record} would be written or removed.`];
  const parts = ELEMENT_OUTCOMES.flatMap(([outcome, words]) =>
    outcomes[outcome] ? `${outcomes[outcome]} ${words}` : [],
  );
  const size = `A list of ${count} ${record} record${count === 1 ? '' : 's'}${parts.length > 0 ? `: ${parts.join(', ')}` : ''}.`;
  if (!complete) return [size, "It does not count as a parent's complete list, so it would remove nothing."];
  if (removed_count === 0) return [size, 'It is complete, and would remove nothing.'];
  const rest = removed_count > removed.length ? ` and ${removed_count - removed.length} more` : '';
  return [size, `It is complete, and would remove ${removed.join(', ')}${rest}.`];
}

export const parentInWords = ({ record, key, label }: { record: string; key: string; label?: string }): string =>
  `${record} ${key}${label === undefined ? '' : ` (${label})`}`;

export const feedInWords = ({ record, key, rollups }: { record: string; key: string; rollups: string[] }): string =>
  `It counts towards ${rollups.join(', ')} of ${record} ${key}.`;

export const rollupInWords = ({ operation, from, field, where }: HeldRollup): string =>
  `${operation} of ${from}${field === null ? '' : `.${field}`}${where === null ? '' : ` where ${where}`}`;

export const childrenInWords = (children: HeldRecord['children']): string =>
  children.map(({ record, count }) => `${record}: ${count}`).join(', ');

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
