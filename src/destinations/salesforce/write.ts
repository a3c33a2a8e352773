import type { Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { inBatches } from '../shared/steps.js';
import { type Client, MAX_BATCH } from './client.js';
import { describeCached } from './describe.js';
import { missing } from './failure.js';
import { findParents } from './links.js';
import { locate } from './locate.js';
import type { NumberFields } from './number-fields.js';
import { groupBy, objectOf } from './objects.js';
import { remove } from './remove.js';
import { toRow } from './row.js';
import { save } from './save.js';

interface Located {
  item: WriteItem;
  id: string;
}

/** Only the upsert throws. After it some records may be written, so each update and delete gets its own result. */
export async function write(
  client: Client,
  numberFields: NumberFields,
  target: Target,
  items: WriteItem[],
): Promise<WriteResult[]> {
  const results = new Map<string, WriteResult>();
  const fail = ({ key }: WriteItem, error: WriteError) => void results.set(key, { ok: false, error });
  const failLocated = ({ item }: Located, error: WriteError) => fail(item, error);
  const isUpsert = ({ operation }: WriteItem) => operation === 'upsert';
  const parents = await findParents(client, items.filter(isUpsert));

  async function saveAll(object: string, batch: { item: WriteItem; id?: string }[], keyField?: string): Promise<void> {
    const only = object === target.object ? undefined : (await describeCached(client, object)).fields;
    const rows = batch.flatMap(({ item, id }) => {
      const row = toRow(target, item, parents, id, only);
      if (!(row instanceof WriteError)) return row;
      fail(item, row);
      return [];
    });
    for (const [key, result] of await save(client, numberFields, { object, keyField }, rows)) results.set(key, result);
  }

  const updates: Located[] = [];
  const deletes: Located[] = [];
  async function locateAll(batch: WriteItem[]): Promise<void> {
    const ids = await locate(client, target, batch);
    for (const item of batch) {
      const id = ids.get(item.key);
      if (id instanceof WriteError) fail(item, id);
      else if (id) (isUpsert(item) ? updates : deletes).push({ item, id });
      else if (isUpsert(item)) fail(item, missing(`The ${target.object} of ${item.key}`));
    }
  }

  async function removeAll(batch: Located[]): Promise<void> {
    const removed = await remove(client, [...new Set(batch.map(({ id }) => id))]);
    for (const { item, id } of batch) {
      const result = removed.get(id);
      if (result?.ok === false) fail(item, result.error);
    }
  }

  const isByKey = (item: WriteItem) => isUpsert(item) && !item.existing;
  await saveAll(
    target.object,
    items.filter(isByKey).map((item) => ({ item })),
    target.keyField,
  );
  await inBatches(
    items.filter((item) => !isByKey(item)),
    locateAll,
    fail,
    MAX_BATCH,
  );
  for (const [object, group] of groupBy(updates, ({ id }) => objectOf(target, id))) {
    for (const round of withoutRepeats(group))
      await inBatches(round, (batch) => saveAll(object, batch), failLocated, MAX_BATCH);
  }
  await inBatches(deletes, removeAll, failLocated, MAX_BATCH);

  // Every upsert has a result, so an item without one is a delete that did not fail.
  return items.map(({ key }) => results.get(key) ?? { ok: true });
}

/** Two keys can be one record, and Salesforce refuses a call that has an ID twice. */
function withoutRepeats(updates: Located[]): Located[][] {
  const rounds: Located[][] = [];
  for (const group of groupBy(updates, ({ id }) => id).values()) {
    for (const [index, update] of group.entries()) rounds[index] = [...(rounds[index] ?? []), update];
  }
  return rounds;
}
