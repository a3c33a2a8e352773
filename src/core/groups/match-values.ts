import { sha256 } from '../../base/values/digest.js';
import type { Json, JsonObject } from '../../base/values/json.js';
import type { MatchRule } from '../config/config.js';
import { matchesWildcard } from '../config/wildcard.js';
import { predatesErasure } from '../records/merge.js';
import { hasRecord, type MatchValue, placementOf, type RecordRow } from '../records/row.js';
import { type Change, view } from '../records/state.js';

const MAX_VALUE_LENGTH = 1000;

export const tokenOf = ({ field, value }: MatchValue): string => `${field}=${value}`;

/** Hashed, like a key. */
export const matchId = (record: string, { field, value }: MatchValue): string =>
  sha256(JSON.stringify([record, field, value]));

/** The value as it is compared. Undefined for what can identify nobody: nothing, a blank, a flag or a structure. */
export function comparable(field: string, given: Json | undefined): MatchValue | undefined {
  if (typeof given !== 'string' && typeof given !== 'number') return undefined;
  const value = String(given).trim().toLowerCase();
  return value === '' || value.length > MAX_VALUE_LENGTH ? undefined : { field, value };
}

export function valueId(record: string, field: string, value: Json | undefined): string | undefined {
  const compared = comparable(field, value);
  return compared && matchId(record, compared);
}

/** The values that Hookwell has written to a home's record. One that was kept can be adopted, so it holds none back. */
export function heldValueIds(home: RecordRow): string[] {
  const written = hasRecord(home) && home.data.home === undefined ? placementOf(home).written : {};
  return Object.entries(written).flatMap(([field, value]) => valueId(home.record, field, value) ?? []);
}

const counts = (rule: MatchRule, { field, value }: MatchValue): boolean =>
  rule.by.includes(field) && !rule.ignore.some((pattern) => matchesWildcard(pattern, value));

export function valuesIn(rule: MatchRule | undefined, fields: JsonObject): MatchValue[] {
  return (rule?.by ?? [])
    .flatMap((field) => comparable(field, fields[field]) ?? [])
    .filter((one) => rule && counts(rule, one));
}

/** The match values that are new to this key: those of stale changes too, and those stored before there was a rule. */
export function newValues(rule: MatchRule | undefined, { data }: RecordRow, changes: Change[]): MatchValue[] {
  if (rule === undefined) return [];
  const known = new Set(data.matches?.map(tokenOf));
  const arriving = changes.filter((change) => !predatesErasure(data.state, change.stamp));
  const all = [view(data.state), ...arriving].flatMap(({ fields }) => valuesIn(rule, fields));
  return distinct(all).filter((value) => !known.has(tokenOf(value)));
}

/** The values by which these keys are known, in the order of `by`. For each field, the current value comes first. */
export function valuesOfKeys(rule: MatchRule | undefined, rows: RecordRow[], current: JsonObject = {}): MatchValue[] {
  if (rule === undefined) return [];
  const isCurrent = new Set(valuesIn(rule, current).map(tokenOf));
  const rank = (one: MatchValue): number => 2 * rule.by.indexOf(one.field) - Number(isCurrent.has(tokenOf(one)));
  return distinct(
    rows.flatMap((row) => row.data.matches ?? []).filter((one) => !one.isApart && counts(rule, one)),
  ).sort((a, b) => rank(a) - rank(b) || (a.value < b.value ? -1 : 1));
}

const distinct = (values: MatchValue[]): MatchValue[] => [
  ...new Map(values.map((one) => [tokenOf(one), one])).values(),
];
