import type { Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import type { WriteError } from '../../core/adapters/write-error.js';
import { withLanding } from '../shared/http-failure.js';
import { inBatches } from '../shared/steps.js';
import { archive } from './archive.js';
import { type Client, MAX_BATCH } from './client.js';
import { missing } from './failure.js';
import type { Labels } from './labels.js';
import { writeLinks } from './links.js';
import { goneAmong, update } from './update.js';
import { upsert } from './upsert.js';

/** Only the upsert throws. From then on some records may be written, so each item gets its own result. */
export async function write(
  client: Client,
  labels: Labels,
  target: Target,
  items: WriteItem[],
): Promise<WriteResult[]> {
  const { object } = target;
  const upserts = items.filter(({ operation }) => operation === 'upsert');
  const results = new Map([
    ...(await upsert(
      client,
      target,
      upserts.filter(({ existing }) => !existing),
    )),
    ...(await update(
      client,
      target,
      upserts.filter(({ existing }) => existing),
    )),
  ]);
  const fail = ({ key }: { key: string }, error: WriteError) => void results.set(key, { ok: false, error });

  const children = upserts.flatMap(({ key, links, existing }) => {
    const result = results.get(key);
    return result?.ok && result.crmId
      ? { key, crmId: result.crmId, links, existing, isNew: result.created === true }
      : [];
  });
  const failures = await writeLinks(client, labels, object, children);
  for (const [key, error] of failures) fail({ key }, withLanding(error, true));

  // A refused link does not always say which of its ends is gone.
  const suspects = children.filter(({ key, existing }) => existing && failures.get(key)?.kind === 'refused');
  const gone = await goneAmong(
    client,
    object,
    suspects.map(({ crmId }) => crmId),
  );
  for (const child of suspects) if (gone.has(child.crmId)) fail(child, missing(object));

  const deletes = items.filter(({ operation }) => operation === 'delete');
  await inBatches(deletes, (batch) => archive(client, target, batch), fail, MAX_BATCH);

  // Every upsert has a result by now, so an item without one is a delete that did not fail.
  return items.map(({ key }) => results.get(key) ?? { ok: true });
}
