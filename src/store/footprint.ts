import type { Footprint, Holdings } from '../core/edits/footprint.js';
import type { Sql } from './schema.js';
import { loadSetting, saveSetting } from './settings.js';

const FOOTPRINT = 'config';
const QUESTIONS = 'config questions';

export async function loadFootprint(sql: Sql): Promise<Footprint | undefined> {
  const stored = await loadSetting(sql, FOOTPRINT);
  return stored === undefined ? undefined : (JSON.parse(stored) as Footprint);
}

export async function saveFootprint(sql: Sql, footprint: Footprint, questions: string[]): Promise<void> {
  await saveSetting(sql, FOOTPRINT, JSON.stringify(footprint));
  await saveSetting(sql, QUESTIONS, JSON.stringify(questions));
}

/** What the config that came into force last has left unsaid. */
export async function openQuestions(sql: Sql): Promise<string[]> {
  return JSON.parse((await loadSetting(sql, QUESTIONS)) ?? '[]') as string[];
}

/** Reads only tables that every version of the store has. */
export async function holdingsOf(sql: Sql): Promise<Holdings> {
  const programmes = await sql.selectFrom('hw_conversions').select('programme').distinct().execute();
  const records = await sql.selectFrom('hw_records').select('record').distinct().execute();
  const keys = await sql.selectFrom('hw_business_keys').select('id').limit(1).execute();
  return {
    programmes: programmes.map(({ programme }) => programme).sort(),
    records: records.map(({ record }) => record).sort(),
    hasBusinessKeys: keys.length > 0,
  };
}
