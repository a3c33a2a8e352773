import type { JsonObject } from '../../base/values/json.js';
import type { Rows } from '../../core/groups/rows.js';
import { viewOfAll } from '../../core/groups/view.js';
import { hasRecord, isAmbiguous, placementOf, type RecordRow } from '../../core/records/row.js';
import type { Store } from '../../store/store.js';

/** One record in the destination. It has no keys when Hookwell has not written to it. */
export interface Candidate {
  keys: string[];
  crm_id: string | null;
  fields: JsonObject;
}

export interface Duplicate {
  record: string;
  key: string;
  /**
   * `two_records`: its keys have several records in the destination. `ambiguous`: several there fit, and it has none
   * yet. `also_in_destination`: it has one, and others there share a value. `too_many_values`: it was not joined with
   * another because of `maxValues`.
   */
  reason: 'two_records' | 'ambiguous' | 'also_in_destination' | 'too_many_values';
  /** The record itself comes first. */
  candidates: Candidate[];
  /** Why the destination refused to merge them. */
  problem: string | null;
}

export interface DuplicatePage {
  items: Duplicate[];
  total: number;
  next: string | null;
}

export async function listDuplicates(
  store: Store,
  records: string[],
  limit: number,
  cursor = '',
): Promise<DuplicatePage> {
  if (records.length === 0) return { items: [], total: 0, next: null };
  const flagged = store.db
    .selectFrom('hw_records')
    .where('review_id', 'is not', null)
    .where((eb) => eb(eb('record', '||', ''), 'in', records));
  const { total } = await flagged
    .select(({ fn }) => fn.count('review_id').distinct().as('total'))
    .executeTakeFirstOrThrow();
  const page = await flagged
    .select('review_id')
    .distinct()
    .where('review_id', '>', cursor)
    .orderBy('review_id')
    .limit(limit + 1)
    .execute();
  const ids = page.slice(0, limit).map((row) => row.review_id as string);
  const rows = await store.records.loadGroups(store.db, ids);
  const present = ids.filter((id) => rows.find(id));
  await store.records.loadGroups(
    store.db,
    present.flatMap((id) => suspectsOf(rows, id)),
    rows,
  );
  return {
    items: present.map((id) => duplicateOf(rows, id)),
    total: Number(total),
    next: page.length > limit ? (ids.at(-1) ?? null) : null,
  };
}

const suspectsOf = (rows: Rows, id: string): string[] => rows.group(id).flatMap((row) => row.data.suspects ?? []);

function duplicateOf(rows: Rows, id: string): Duplicate {
  const candidateOf = (home: RecordRow): Candidate => ({
    keys: rows
      .housemates(home.id)
      .map((row) => row.data.key)
      .sort(),
    crm_id: home.data.crmId ?? null,
    fields: viewOfAll(rows.housemates(home.id)).fields,
  });
  const homes = rows.homes(id);
  const suspects = new Set(
    suspectsOf(rows, id)
      .filter((other) => rows.find(other)?.data.key)
      .map((other) => rows.home(other)),
  );
  const rivals = new Set(homes.flatMap((home) => placementOf(home).rivals ?? []));
  for (const { data } of homes) rivals.delete(data.crmId ?? '');
  const reason =
    homes.filter(hasRecord).length > 1
      ? 'two_records'
      : homes.some(isAmbiguous)
        ? 'ambiguous'
        : rivals.size > 0
          ? 'also_in_destination'
          : 'too_many_values';
  return {
    record: rows.get(id).record,
    key: (homes[0] as RecordRow).data.key,
    reason,
    candidates: [
      ...[...homes, ...suspects].map(candidateOf),
      ...[...rivals].map((crm_id) => ({ keys: [], crm_id, fields: {} })),
    ],
    problem: homes.map((home) => placementOf(home).unmergeable).find(Boolean) ?? null,
  };
}
