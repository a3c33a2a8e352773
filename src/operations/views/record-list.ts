import type { JsonObject } from '../../base/values/json.js';
import type { Rows } from '../../core/groups/rows.js';
import { livingKeys, viewOfAll } from '../../core/groups/view.js';
import { placementOf, recordId } from '../../core/records/row.js';
import type { Store } from '../../store/store.js';

export interface ListedRecord {
  record: string;
  /** The one that `keyField` holds, or else its oldest living key. */
  key: string;
  keys: string[];
  fields: JsonObject;
  crm_id: string | null;
}

export interface RecordPage {
  items: ListedRecord[];
  next: string | null;
}

const ROWS_A_READ = 200;
/** Deleted records are told apart only once decrypted, so a page may end early in a long run of them. */
const MAX_READS = 25;

/** The living records, in the order of their IDs. A group is listed where its first row is. */
export async function listRecords(store: Store, records: string[], limit: number, cursor = ''): Promise<RecordPage> {
  const items: ListedRecord[] = [];
  if (records.length === 0) return { items, next: null };
  let after = cursor;
  for (let reads = 0; reads < MAX_READS; reads++) {
    const firsts = await store.db
      .selectFrom('hw_records')
      .select('id')
      .where('record', 'in', records)
      .where('id', '>', after)
      .where((eb) => eb.or([eb('group_id', 'is', null), eb('group_id', '=', eb.ref('id'))]))
      .orderBy('id')
      .limit(ROWS_A_READ)
      .execute();
    const ids = firsts.map((row) => row.id);
    const rows = await store.records.loadGroups(store.db, ids);
    for (const id of ids) {
      const item = rows.find(id) && listed(rows, id);
      if (item && items.length === limit) return { items, next: after };
      if (item) items.push(item);
      after = id;
    }
    if (ids.length < ROWS_A_READ) return { items, next: null };
  }
  return { items, next: after };
}

function listed(rows: Rows, id: string): ListedRecord | undefined {
  const { record } = rows.get(id);
  const group = rows.group(id);
  const living = livingKeys(group);
  const key = living.find((one) => placementOf(rows.home(recordId(record, one))).key === one) ?? living[0];
  // An erased row has an empty key.
  if (!key) return undefined;
  return {
    record,
    key,
    keys: group.map((row) => row.data.key).sort(),
    fields: viewOfAll(group).fields,
    crm_id: rows.home(recordId(record, key)).data.crmId ?? null,
  };
}
