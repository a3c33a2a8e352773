import type { Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import type { WriteError } from '../../core/adapters/write-error.js';
import { inBatches } from '../shared/steps.js';
import { type Client, MAX_BATCH } from './client.js';
import type { NumberFields } from './number-fields.js';
import { remove } from './remove.js';
import { upsert } from './upsert.js';

/** Only the upsert throws. After it some records may be written, so each delete gets its own result. */
export async function write(
  client: Client,
  numberFields: NumberFields,
  target: Target,
  items: WriteItem[],
): Promise<WriteResult[]> {
  const upserts = items.filter(({ operation }) => operation === 'upsert');
  const results = await upsert(client, numberFields, target, upserts);
  const fail = (key: string, error: WriteError) => void results.set(key, { ok: false, error });

  const deletes = items.filter(({ operation }) => operation === 'delete').map(({ key }) => key);
  const removeBatch = async (keys: string[]) => {
    for (const [key, error] of await remove(client, target, keys)) fail(key, error);
  };
  await inBatches(deletes, removeBatch, fail, MAX_BATCH);

  // Every upsert has a result, so an item without one is a delete that did not fail.
  return items.map(({ key }) => results.get(key) ?? { ok: true });
}
