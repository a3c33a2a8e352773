import type { Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { withLanding } from '../shared/http-failure.js';
import { attempt, inBatches } from '../shared/steps.js';
import { type Adopter, isEmailClash } from './adopt.js';
import { archive } from './archive.js';
import { type Client, MAX_BATCH } from './client.js';
import { writeLinks } from './links.js';
import { upsert } from './upsert.js';

/** Only the first upsert throws. From then on some records may be written, so each item gets its own result. */
export async function write(
  client: Client,
  adopter: Adopter,
  target: Target,
  items: WriteItem[],
): Promise<WriteResult[]> {
  const upserts = items.filter(({ operation }) => operation === 'upsert');
  const results = await firstUpsert(client, target, upserts);
  const fail = (key: string, error: WriteError) => void results.set(key, { ok: false, error });
  const failPartly = (key: string, error: WriteError) => fail(key, withLanding(error, true));

  const adopted: WriteItem[] = [];
  for (const item of upserts) {
    const result = results.get(item.key);
    if (result?.ok !== false || !isEmailClash(result.error)) continue;
    const error = await attempt(adopter.adopt(client, target, item, result.error));
    if (error) fail(item.key, error);
    else adopted.push(item);
  }
  const upsertAdopted = async (batch: WriteItem[]) => {
    for (const [key, result] of await upsert(client, target, batch)) {
      if (result.ok) results.set(key, result);
      else failPartly(key, result.error);
    }
  };
  await inBatches(adopted, upsertAdopted, ({ key }, error) => failPartly(key, error), MAX_BATCH);

  const children = upserts.flatMap(({ key, links }) => {
    const result = results.get(key);
    return result?.ok && result.crmId ? { key, crmId: result.crmId, links } : [];
  });
  for (const [key, error] of await writeLinks(client, target.object, children)) failPartly(key, error);

  const deletes = items.filter(({ operation }) => operation === 'delete').map(({ key }) => key);
  await inBatches(deletes, (keys) => archive(client, target, keys), fail, MAX_BATCH);

  // Every upsert has a result by now, so an item without one is a delete that did not fail.
  return items.map(({ key }) => results.get(key) ?? { ok: true });
}

async function firstUpsert(client: Client, target: Target, items: WriteItem[]): Promise<Map<string, WriteResult>> {
  const [first] = items;
  if (!first) return new Map();
  const outcome = await attempt(upsert(client, target, items));
  if (!(outcome instanceof WriteError)) return outcome;
  // A clash that fails the whole request names no input. The writer splits the batch until the item is alone.
  if (items.length > 1 || !isEmailClash(outcome)) throw outcome;
  return new Map([[first.key, { ok: false, error: outcome }]]);
}
