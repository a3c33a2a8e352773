import { formatInstant } from '../../base/values/instant.js';
import type { Json } from '../../base/values/json.js';
import { NO_DESTINATION, type RecordConfig, type Rollup } from '../../core/config/config.js';
import type { Rows } from '../../core/groups/rows.js';
import { byRecency, heldFields, isAlive, totalsOf, viewOfAll } from '../../core/groups/view.js';
import {
  hasRecord,
  isAmbiguous,
  placementOf,
  type RecordRow,
  recordId,
  shortfallOf,
  type Totals,
} from '../../core/records/row.js';
import type { Stamp } from '../../core/records/stamp.js';
import { givenLabel, hasEnded, newest, view } from '../../core/records/state.js';

/** The event that set something. */
export interface Origin {
  event: string;
  source: string;
  occurred_at: string;
}

export interface HeldKey {
  key: string;
  deleted: boolean;
  /** The destination's record has this key in `keyField`. */
  in_key_field: boolean;
  /** Differs between the keys of a record only while it has duplicates. */
  crm_id: string | null;
}

/** Why a rewrite, which no event stands for, was given up. */
export interface RecordFailure {
  category: string;
  message: string;
  at: string;
}

export interface HeldRollup {
  name: string;
  operation: Rollup['operation'];
  from: string;
  field: string | null;
  where: string | null;
  value: Json;
  currency: string | null;
  /** Why it was left empty. */
  problem: string | null;
  /** Null until it has first been worked out. */
  as_of: string | null;
}

/** A record as the admin API shows it, through one of its keys. */
export interface HeldRecord {
  record: string;
  key: string;
  keys: HeldKey[];
  /** Empty, like `object` and `key_field`, for a record that only Hookwell holds. */
  destination: string;
  object: string;
  key_field: string;
  crm_id: string | null;
  /** `kept`: its last key was deleted, and it was left in the destination. Null when none is there, or it is not known. */
  origin: 'created' | 'adopted' | 'kept' | null;
  /** Every key is deleted. */
  deleted: boolean;
  /** Several records in the destination fit, so nothing is written until one is chosen. */
  ambiguous: boolean;
  /** It is on the list of duplicates. */
  has_duplicates: boolean;
  /** While it is set, the destination may lack some of these values. */
  failure: RecordFailure | null;
  /** Null while no event of it has been applied. */
  last_change: Origin | null;
  fields: ({ name: string; value: Json } & Origin)[];
  parents: { record: string; key: string; label?: string; linked: boolean }[];
  rollups: HeldRollup[];
  /** How many living records of each kind have this one as a parent. */
  children: { record: string; count: number }[];
}

/** Undefined for a record to which nothing has been written, unless that waits for an operator's choice. */
export function heldRecord(
  { record, destination, object, keyField, rollups }: RecordConfig,
  rows: Rows,
  key: string,
  children: HeldRecord['children'],
): HeldRecord | undefined {
  const id = recordId(record, key);
  if (!rows.find(id)) return undefined;
  const [group, home] = [rows.group(id), rows.home(id)];
  const { existence, parents } = viewOfAll(group);
  if (existence === 'unknown' && !isAmbiguous(home)) return undefined;
  const { state, origin = null } = placementOf(home);
  const isWritten = destination !== NO_DESTINATION;
  const keyOf = (row: RecordRow): HeldKey => ({
    // Erasure leaves a row without its key.
    key: row.id === id ? key : row.data.key,
    deleted: view(row.data.state).existence === 'deleted',
    in_key_field: isWritten && hasRecord(rows.home(row.id)) && placementOf(rows.home(row.id)).key === row.data.key,
    crm_id: rows.home(row.id).data.crmId ?? null,
  });
  return {
    record,
    key,
    keys: group.map(keyOf).sort((a, b) => (a.key < b.key ? -1 : 1)),
    destination,
    object,
    key_field: keyField,
    crm_id: home.data.crmId ?? null,
    origin: !isWritten ? null : state === 'kept' ? 'kept' : hasRecord(home) ? origin : null,
    deleted: existence === 'deleted',
    ambiguous: isAmbiguous(home),
    has_duplicates: group.some(({ data }) => data.isTwin || data.suspects?.length || data.placement?.rivals?.length),
    failure: rows.homes(id).map(failureOf).find(Boolean) ?? null,
    last_change: lastChange(group),
    fields: [...heldFields(group)].map(([name, held]) => ({ name, value: held.value, ...originOf(held) })),
    parents: Object.entries(parents).flatMap(([slot, { record, key, label }]) =>
      key === null ? [] : [{ record, key, ...givenLabel(label), linked: slot in home.data.linked }],
    ),
    rollups: existence === 'alive' ? heldRollups(rollups, totalsOf(group)) : [],
    children,
  };
}

function heldRollups(rollups: RecordConfig['rollups'], totals: Totals | undefined): HeldRollup[] {
  return [...rollups].map(([name, { operation, from, field, where }]) => {
    const own = <T>(values: Record<string, T> = {}): T | null =>
      Object.hasOwn(values, name) ? (values[name] as T) : null;
    return {
      name,
      operation,
      from,
      field: field || null,
      where: where?.text ?? null,
      value: own(totals?.values),
      currency: own(totals?.currencies),
      problem: own(totals?.problems),
      as_of: totals && Object.hasOwn(totals.values, name) ? new Date(totals.atMs).toISOString() : null,
    };
  });
}

export function failureOf(row: RecordRow): RecordFailure | null {
  const failure = shortfallOf(row);
  return failure
    ? { category: failure.category, message: failure.message, at: new Date(failure.atMs).toISOString() }
    : null;
}

function lastChange(group: RecordRow[]): Origin | null {
  const known = group.filter((row) => isAlive(row) || hasEnded(row.data.state));
  const [last] = known.map((row) => newest(row.data.state)).sort(byRecency);
  return last ? originOf(last) : null;
}

const originOf = ({ event, source, time }: Stamp): Origin => ({
  event,
  source,
  occurred_at: formatInstant(BigInt(time)),
});
