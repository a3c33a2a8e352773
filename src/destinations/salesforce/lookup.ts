import { isObject, type Json, type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import type { Target } from '../../core/adapters/destination.js';
import { readOnly } from '../shared/http-failure.js';
import { apiName, type Client } from './client.js';
import { sameName } from './describe.js';
import { unconfirmed } from './failure.js';

/** The URL and the headers together may have 16,384 bytes, and a token can take a few thousand. */
const MAX_QUERY_BYTES = 12_000;
/** No external ID field is longer, so a longer key has no record. */
const MAX_KEY_LENGTH = 255;
const ESCAPES: Record<string, string> = { '\n': 'n', '\r': 'r', '\t': 't', '\f': 'f' };

const literal = (key: string): string => `'${key.replace(/['"\\\n\r\t\f]/g, (char) => `\\${ESCAPES[char] ?? char}`)}'`;
const queryPath = (soql: string): string => `query?${new URLSearchParams({ q: soql })}`;

/** Replies spell a name as the org does, which need not be as the config does. */
export function fieldOf(record: JsonObject, field: string): Json {
  return Object.entries(record).find(([name]) => sameName(name, field))?.[1] ?? null;
}

/** The records that have each key. There can be several if the key field is not unique. */
export function lookUp(
  client: Client,
  target: Target,
  keys: string[],
  fields: string[] = [],
): Promise<Map<string, JsonObject[]>> {
  return readOnly(async () => {
    // SOQL refuses a field that is selected twice.
    const names = new Map(['Id', target.keyField, ...fields].map((name) => [name.toLowerCase(), apiName(name)]));
    const select = `SELECT ${[...names.values()].join(',')} FROM ${apiName(target.object)} WHERE ${target.keyField} IN`;
    const soql = (batch: string[]) => `${select} (${batch.map(literal).join(',')})`;
    const possible = keys.filter((key) => [...key].length <= MAX_KEY_LENGTH);

    const found = new Map<string, JsonObject[]>();
    for (const batch of fitting(possible, MAX_QUERY_BYTES - queryPath(soql([])).length)) {
      for (const record of await query(client, soql(batch))) {
        const stored = String(fieldOf(record, target.keyField));
        // Only a field that ignores case gives back a spelling that was not asked for.
        const key = batch.includes(stored) ? stored : batch.find((asked) => sameName(asked, stored));
        if (key === undefined) throw unconfirmed('the lookup');
        found.set(key, [...(found.get(key) ?? []), record]);
      }
    }
    return found;
  });
}

function* fitting(keys: string[], maxBytes: number): Generator<string[]> {
  let batch: string[] = [];
  let bytes = 0;
  for (const key of keys) {
    const size = queryPath(literal(key)).length;
    if (batch.length > 0 && bytes + size > maxBytes) {
      yield batch;
      batch = [];
      bytes = 0;
    }
    batch.push(key);
    bytes += size;
  }
  if (batch.length > 0) yield batch;
}

async function query(client: Client, soql: string): Promise<JsonObject[]> {
  const records: JsonObject[] = [];
  let path: string | undefined = queryPath(soql);
  while (path) {
    const page = await client.request('GET', path);
    records.push(...listAt(page, 'records').filter(isObject));
    if (valueAt(page, 'done') === true && Array.isArray(valueAt(page, 'records'))) return records;
    path = /query\/[\w-]+$/.exec(textAt(page, 'nextRecordsUrl') ?? '')?.[0];
  }
  // A delete succeeds when its record is missing, so a reply that is unclear must not pass for "missing".
  throw unconfirmed('the lookup');
}
