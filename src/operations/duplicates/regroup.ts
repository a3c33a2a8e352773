import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../base/http/refusal.js';
import type { RecordConfig } from '../../core/config/config.js';
import { join } from '../../core/groups/join.js';
import type { Rows } from '../../core/groups/rows.js';
import { dismissSuspects, split } from '../../core/groups/split.js';
import { hasRecord, recordId, withData, withPlacement } from '../../core/records/row.js';
import { isLeased, rewriteOwed, settlesAtMs } from '../../core/writes/write-state.js';
import { saveGroups } from '../../store/groups.js';
import { destinationLock, type Store } from '../../store/store.js';

/** What operators decide about who is whom. Each changes the store at once, and a worker then writes what follows. */

const PATIENCE_MS = 5000;
const LOOK_EVERY_MS = 50;

/**
 * Makes one record of these keys, and of the destination's records with these IDs. Where that leaves several records
 * in the destination, they are merged. Returns the record's keys.
 */
export function joinKeys(store: Store, record: RecordConfig, keys: string[], crmIds: string[] = []): Promise<string[]> {
  return regroup(store, record, keys, (rows, [id, ...others]) => {
    for (const other of others) join(rows, id, other);
    const [chosen, ...further] = crmIds;
    const placed = rows.homes(id).find(hasRecord);
    if (!placed && chosen !== undefined) {
      const home = withPlacement(rows.home(id), {
        state: 'lost',
        origin: 'adopted',
        key: null,
        written: {},
        rivals: undefined,
      });
      rows.put(withData(home, { crmId: chosen }));
    }
    const home = rows.home(placed?.id ?? id);
    for (const one of rows.homes(id)) rows.put(withPlacement(one, { unmergeable: undefined }));
    rows.put(rewriteOwed(withPlacement(rows.get(home.id), { mergeWith: placed ? crmIds : further }), Date.now()));
  });
}

/**
 * Makes these keys a record of their own. When they are all the keys that it has, it is declared to be different from
 * its possible duplicates instead. Returns the keys of their record.
 */
export function splitKeys(store: Store, record: RecordConfig, keys: string[]): Promise<string[]> {
  return regroup(store, record, keys, (rows, ids) => {
    const group = rows.group(ids[0]).map((row) => row.id);
    if (!ids.every((id) => group.includes(id)))
      throw new Refusal(409, 'not_one_record', 'These keys are not all of one record. Split each record by itself.');
    if (ids.length === group.length) dismissSuspects(rows, ids[0]);
    else split(rows, ids, Date.now());
  });
}

async function regroup(
  store: Store,
  { record, destination }: RecordConfig,
  keys: string[],
  change: (rows: Rows, ids: [string, ...string[]]) => void,
): Promise<string[]> {
  const ids = [...new Set(keys.map((key) => recordId(record, key)))] as [string, ...string[]];
  for (const giveUpAtMs = Date.now() + PATIENCE_MS; Date.now() < giveUpAtMs; await sleep(LOOK_EVERY_MS)) {
    const after = await store.locked(destinationLock(destination), async (tx) => {
      const now = Date.now();
      const rows = await store.records.loadGroups(tx, ids);
      const unknown = keys.find((key) => !rows.find(recordId(record, key))?.data.key);
      if (unknown !== undefined)
        throw new Refusal(404, 'not_found', `Hookwell has no ${record} with the key ${unknown}.`);
      if (ids.flatMap((id) => rows.homes(id)).some((home) => isLeased(home, now) || settlesAtMs(home) > now))
        return undefined;
      change(rows, ids);
      await saveGroups(store, tx, rows, now);
      return rows.group(ids[0]).map((row) => row.data.key);
    });
    if (after) return after.sort();
  }
  throw new Refusal(
    409,
    'being_written',
    'A write of this record is under way, or may still land. Try again in a minute.',
  );
}
