import { type Json, listAt, textAt } from '../../base/values/json.js';
import type { Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import type { Client } from './client.js';
import { itemFailure, unconfirmed } from './failure.js';
import { storedKey, toProperties } from './values.js';

/** One call. Returns a result for each item, by key. */
export async function upsert(
  client: Client,
  { object, keyField }: Target,
  items: WriteItem[],
): Promise<Map<string, WriteResult>> {
  // With a distinct trace ID on each input, HubSpot writes the valid ones and reports the others one by one.
  const inputs = items.map(({ key, fields }, index) => ({
    id: key,
    idProperty: keyField,
    objectWriteTraceId: `t${index}`,
    properties: toProperties({ ...fields, [keyField]: key }),
  }));
  const { json, status } = await client.request('POST', 'objects', [object, 'batch', 'upsert'], { inputs });

  // Results come in any order, and not always with their trace ID.
  const byTrace = new Map<string | undefined, Json>();
  const byKey = new Map<string, Json>();
  for (const result of listAt(json, 'results')) {
    byTrace.set(textAt(result, 'objectWriteTraceId'), result);
    byKey.set(storedKey(keyField, textAt(result, `properties.${keyField}`) ?? ''), result);
  }
  const errors = listAt(json, 'errors');

  function resultOf(key: string, traceId: string): WriteResult {
    const error = errors.find((entry) => items.length === 1 || concerns(entry, key, traceId));
    if (error) return { ok: false, error: itemFailure(error, status) };
    const crmId = textAt(byTrace.get(traceId) ?? byKey.get(storedKey(keyField, key)), 'id');
    return crmId ? { ok: true, crmId } : { ok: false, error: unconfirmed('the record') };
  }
  return new Map(inputs.map(({ id, objectWriteTraceId }) => [id, resultOf(id, objectWriteTraceId)]));
}

function concerns(error: Json, key: string, traceId: string): boolean {
  const traceIds = listAt(error, 'context.objectWriteTraceId');
  return traceIds.length > 0 ? traceIds.includes(traceId) : listAt(error, 'context.ids').includes(key);
}
