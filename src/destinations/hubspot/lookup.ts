import { isObject, type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import type { Target } from '../../core/adapters/destination.js';
import { readOnly } from '../shared/http-failure.js';
import type { Client } from './client.js';
import { itemFailure, unconfirmed } from './failure.js';
import { storedKey } from './values.js';

export const RECORD_ID = 'hs_object_id';

export interface StoredRecord {
  id: string;
  properties: JsonObject;
}

/** The records that exist, by key, for one batch of keys. It never uses search, which lags behind writes. */
export function lookUp(
  client: Client,
  { object, keyField }: Pick<Target, 'object' | 'keyField'>,
  keys: string[],
  fields: string[] = [],
): Promise<Map<string, StoredRecord>> {
  return readOnly(async () => {
    if (keys.length === 0) return new Map();
    const { json, status } = await client.request('POST', 'objects', [object, 'batch', 'read'], {
      ...(keyField !== RECORD_ID && { idProperty: keyField }),
      properties: [...new Set([keyField, ...fields])],
      propertiesWithHistory: [],
      inputs: [...new Set(keys)].map((id) => ({ id })),
    });
    // A delete succeeds when its record is missing, so a reply that is unclear must not pass for "missing".
    const problem = listAt(json, 'errors').find((error) => textAt(error, 'category') !== 'OBJECT_NOT_FOUND');
    if (problem) throw itemFailure(problem, status);
    if (textAt(json, 'status') !== 'COMPLETE') throw unconfirmed('the lookup');

    const stored = new Map<string, StoredRecord>();
    for (const result of listAt(json, 'results')) {
      const id = textAt(result, 'id');
      const properties = valueAt(result, 'properties');
      const key = keyField === RECORD_ID ? id : textAt(properties, keyField);
      if (!id || !key || !isObject(properties)) throw unconfirmed('the lookup');
      stored.set(storedKey(keyField, key), { id, properties });
    }
    return new Map(
      keys.flatMap((key) => {
        const record = stored.get(storedKey(keyField, key));
        return record ? [[key, record] as const] : [];
      }),
    );
  });
}
