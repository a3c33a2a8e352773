import { formatInstant } from '../../base/values/instant.js';
import type { Json } from '../../base/values/json.js';
import type { RecordConfig } from '../../core/config/config.js';
import { newest, view, winner } from '../../core/records/merge.js';
import type { StoredRecord } from '../../core/records/row.js';

/** The event that set something. */
export interface Origin {
  event: string;
  source: string;
  occurred_at: string;
}

/** A record as the admin API shows it. */
export interface HeldRecord {
  record: string;
  key: string;
  destination: string;
  object: string;
  crm_id: string | null;
  deleted: boolean;
  last_change: Origin;
  fields: ({ name: string; value: Json } & Origin)[];
  parents: { record: string; key: string; linked: boolean }[];
}

/** Undefined for a record to which nothing has been written. */
export function heldRecord(
  { record, destination, object }: RecordConfig,
  { key, state, crmId, linked }: StoredRecord,
): HeldRecord | undefined {
  const { existence, parents } = view(state);
  if (existence === 'unknown') return undefined;
  const origin = ({ event, source, time }: ReturnType<typeof newest>): Origin => ({
    event,
    source,
    occurred_at: formatInstant(BigInt(time)),
  });
  return {
    record,
    key,
    destination,
    object,
    crm_id: crmId ?? null,
    deleted: existence === 'deleted',
    last_change: origin(newest(state)),
    fields: Object.entries(state.fields).map(([name, register]) => {
      const held = winner(state, register);
      return { name, value: held.value, ...origin(held) };
    }),
    parents: Object.entries(parents).flatMap(([slot, { record, key }]) =>
      key === null ? [] : [{ record, key, linked: slot in linked }],
    ),
  };
}
