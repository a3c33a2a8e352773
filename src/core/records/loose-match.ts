import { parseInstant } from '../../base/values/instant.js';
import { type Json, sameJson } from '../../base/values/json.js';
import { JsonError, parseJson } from '../../base/values/parse-json.js';

/** Whether what a destination gives back is its way of spelling what was written. */
export function readsBackAs(written: Json, stored: Json | undefined): boolean {
  if (stored === undefined || stored === null || stored === '') {
    return written === null || written === '' || (Array.isArray(written) && written.length === 0);
  }
  if (sameJson(written, stored)) return true;
  // A Salesforce checkbox cannot be empty.
  if (written === null) return stored === false;
  if (typeof written === 'boolean') return [String(written), String(Number(written))].includes(String(stored));
  if (typeof written === 'object') return typeof stored === 'string' && spellsStructure(written, stored);
  if (typeof stored === 'object') return false;
  const [ours, theirs] = [String(written).trim(), String(stored).trim()];
  return ours === theirs || sameNumber(written, ours, theirs) || sameTime(ours, theirs) || sameEmail(ours, theirs);
}

function spellsStructure(written: Json, stored: string): boolean {
  if (Array.isArray(written) && sameJson(written.map(String).sort(), stored.split(';').sort())) return true;
  try {
    return sameJson(written, parseJson(stored));
  } catch (error) {
    if (error instanceof JsonError) return false;
    throw error;
  }
}

/** Text is compared by its digits, so that "007" is not 7 and long IDs are not rounded. */
function sameNumber(written: Json, ours: string, theirs: string): boolean {
  if (typeof written === 'number') return theirs !== '' && written === Number(theirs);
  const trimmed = (text: string): string => (/^-?\d+\.\d+$/.test(text) ? text.replace(/\.?0+$/, '') : text);
  return trimmed(ours) === trimmed(theirs);
}

/** Salesforce keeps whole seconds. */
function sameTime(ours: string, theirs: string): boolean {
  if (!/^\d{4}-\d\d-\d\d/.test(theirs)) return false;
  const [written, stored] = [parseInstant(ours), parseInstant(theirs)];
  return written !== undefined && stored !== undefined && written / 1_000_000_000n === stored / 1_000_000_000n;
}

/** CRMs lower-case addresses. */
function sameEmail(ours: string, theirs: string): boolean {
  return /^[^\s@]+@[^\s@]+$/.test(ours) && ours.toLowerCase() === theirs;
}
