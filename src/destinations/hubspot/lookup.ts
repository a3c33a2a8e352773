import { isObject, type Json, type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import type { Target } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { readOnly } from '../shared/http-failure.js';
import { attempt } from '../shared/steps.js';
import { type Client, MAX_BATCH } from './client.js';
import { isNotFound, itemFailure, unconfirmed } from './failure.js';
import { ADDITIONAL_EMAILS, isContactEmail, listIn, MERGED_IDS, RECORD_ID, storedKey } from './values.js';

const ADDRESS = /^[^\s@]+@[^\s@]+\.[^\s@]+$/;
const INVALID_ADDRESS = /INVALID_EMAIL|email address .* is invalid/i;

/** An object, and the unique property by which its records are asked for. */
type Index = Pick<Target, 'object' | 'keyField'>;

export interface StoredRecord {
  id: string;
  properties: JsonObject;
  createdAtMs?: number;
}

export const byRecordId = (object: string): Index => ({ object, keyField: RECORD_ID });

/**
 * The records that exist, by key. The ID of a merged record gives its survivor, and a secondary address its contact.
 * It never uses search, which lags behind writes.
 */
export function lookUp(
  client: Client,
  index: Index,
  keys: string[],
  fields: string[] = [],
): Promise<Map<string, StoredRecord>> {
  const spelled = (key: string) => storedKey(index.keyField, key);
  return readOnly(async () => {
    const wanted = [...new Set(keys.map(spelled))].filter((key) => canExist(index, key));
    const stored = new Map<string, StoredRecord>();
    for (let start = 0; start < wanted.length; start += MAX_BATCH) {
      for (const entry of await readBatch(client, index, wanted.slice(start, start + MAX_BATCH), fields)) {
        stored.set(...entry);
      }
    }
    return new Map(
      keys.flatMap((key) => {
        const record = stored.get(spelled(key));
        return record ? [[key, record] as const] : [];
      }),
    );
  });
}

export function parseRecord(result: Json): StoredRecord {
  const id = textAt(result, 'id');
  const properties = valueAt(result, 'properties');
  if (!id || !isObject(properties)) throw unconfirmed('the lookup');
  return { id, properties, createdAtMs: Date.parse(textAt(result, 'createdAt') ?? '') || undefined };
}

/** A malformed input could fail the whole request. */
function canExist({ object, keyField }: Index, key: string): boolean {
  if (keyField === RECORD_ID) return /^\d+$/.test(key);
  return isContactEmail(object, keyField) ? ADDRESS.test(key) : key !== '';
}

/** The property that lists the further keys under which HubSpot finds a record. */
function aliasProperty({ object, keyField }: Index): string | undefined {
  if (keyField === RECORD_ID) return MERGED_IDS;
  return isContactEmail(object, keyField) ? ADDITIONAL_EMAILS : undefined;
}

async function readBatch(
  client: Client,
  index: Index,
  keys: string[],
  fields: string[],
): Promise<[string, StoredRecord][]> {
  const { object, keyField } = index;
  const aliases = aliasProperty(index);
  const readEach = async (groups: string[][]) => {
    const entries: [string, StoredRecord][] = [];
    for (const group of groups) entries.push(...(await readBatch(client, index, group, fields)));
    return entries;
  };
  const reply = await attempt(
    client.request('POST', 'objects', [object, 'batch', 'read'], {
      ...(keyField !== RECORD_ID && { idProperty: keyField }),
      properties: [...new Set([keyField, ...(aliases ? [aliases] : []), ...fields])],
      propertiesWithHistory: [],
      inputs: keys.map((id) => ({ id })),
    }),
  );
  if (reply instanceof WriteError) {
    // HubSpot's idea of an address is narrower than ours, and no contact has one that it refuses.
    if (reply.kind !== 'refused' || !INVALID_ADDRESS.test(reply.message)) throw reply;
    const half = Math.ceil(keys.length / 2);
    return keys.length === 1 ? [] : readEach([keys.slice(0, half), keys.slice(half)]);
  }
  // "Missing" completes a delete and leads to a new record, so a reply that is unclear must not pass for it.
  const errors = listAt(reply.json, 'errors');
  const problem = errors.find((error) => !isNotFound(error));
  if (problem) throw itemFailure(problem, reply.status);
  if (textAt(reply.json, 'status') !== 'COMPLETE') throw unconfirmed('the lookup');

  const records = listAt(reply.json, 'results').map(parseRecord);
  if (keys.length === 1) return keys.flatMap((key) => records.map((record): [string, StoredRecord] => [key, record]));

  const entries = records
    .flatMap((record) => {
      const own = keyField === RECORD_ID ? record.id : (textAt(record.properties, keyField) ?? '');
      const names = [own, ...(aliases ? listIn(record.properties, aliases) : [])];
      return names.map((name): [string, StoredRecord] => [storedKey(keyField, name), record]);
    })
    .filter(([key]) => keys.includes(key));
  // A result does not say which input it answers, so an input that nothing accounts for is asked for alone.
  const mayHideMatch = aliases ? records.length > 0 : entries.length < records.length;
  if (!mayHideMatch) return entries;
  const missing = errors.flatMap((error) => listAt(error, 'context.ids'));
  const settled = new Set([...missing, ...entries.map(([key]) => key)]);
  return [...entries, ...(await readEach(keys.filter((key) => !settled.has(key)).map((key) => [key])))];
}
