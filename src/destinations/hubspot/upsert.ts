import { textAt, valueAt } from '../../base/values/json.js';
import type { Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { writeBatch } from './batch-write.js';
import type { Client } from './client.js';
import { unconfirmed } from './failure.js';
import { toProperties } from './values.js';

/** One call. Returns a result for each item, by key. */
export async function upsert(
  client: Client,
  { object, keyField }: Target,
  items: WriteItem[],
): Promise<Map<string, WriteResult>> {
  if (items.length === 0) return new Map();
  const inputs = items.map(({ key, fields }) => ({
    id: key,
    idProperty: keyField,
    properties: toProperties({ ...fields, [keyField]: key }),
  }));
  const { outcomes } = await writeBatch(client, object, 'upsert', inputs);
  return new Map(
    items.map(({ key }, index): [string, WriteResult] => {
      const outcome = outcomes[index];
      if (outcome instanceof WriteError) return [key, { ok: false, error: outcome }];
      const crmId = textAt(outcome, 'id');
      if (!crmId) return [key, { ok: false, error: unconfirmed('the record') }];
      const created = valueAt(outcome, 'new');
      return [key, { ok: true, crmId, ...(typeof created === 'boolean' && { created }) }];
    }),
  );
}
