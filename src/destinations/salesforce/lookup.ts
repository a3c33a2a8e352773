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

export const literal = (key: string): string =>
  `'${key.replace(/['"\\\n\r\t\f]/g, (char) => `\\${ESCAPES[char] ?? char}`)}'`;
const encodedLength = (soql: string): number => String(new URLSearchParams({ q: soql })).length;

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
    const found = new Map<string, JsonObject[]>();
    const possible = keys.filter((key) => [...key].length <= MAX_KEY_LENGTH);
    const select = columns(['Id', target.keyField, ...fields]);
    for (const record of await selectIn(client, select, target.object, target.keyField, possible.map(literal))) {
      const stored = String(fieldOf(record, target.keyField));
      // Only a field that ignores case gives back a spelling that was not asked for.
      const key = keys.includes(stored) ? stored : keys.find((asked) => sameName(asked, stored));
      if (key === undefined) throw unconfirmed('the lookup');
      found.set(key, [...(found.get(key) ?? []), record]);
    }
    return found;
  });
}

/** SOQL refuses a field that is selected twice. */
export function columns(fields: string[]): string {
  return [...new Map(fields.map((name) => [name.toLowerCase(), apiName(name)])).values()].join(',');
}

export function idOf(record: JsonObject): string {
  const id = textAt(record, 'Id');
  if (!id) throw unconfirmed('the lookup');
  return id;
}

/** Each record whose `field` is one of `literals`, in as few queries as fit. `queryAll` includes deleted records. */
export async function selectIn(
  client: Client,
  select: string,
  object: string,
  field: string,
  literals: string[],
  resource: 'query' | 'queryAll' = 'query',
): Promise<JsonObject[]> {
  const soql = (batch: string[]) =>
    `SELECT ${select} FROM ${apiName(object)} WHERE ${apiName(field)} IN (${batch.join(',')})`;
  const records = new Map<string, JsonObject>();
  for (const batch of fitting([...new Set(literals)], MAX_QUERY_BYTES - encodedLength(soql([])))) {
    for (const record of await query(client, `${resource}?${new URLSearchParams({ q: soql(batch) })}`))
      records.set(idOf(record), record);
  }
  return [...records.values()];
}

function* fitting(literals: string[], maxBytes: number): Generator<string[]> {
  let batch: string[] = [];
  let bytes = 0;
  for (const value of literals) {
    const size = encodedLength(`${value},`);
    if (batch.length > 0 && bytes + size > maxBytes) {
      yield batch;
      batch = [];
      bytes = 0;
    }
    batch.push(value);
    bytes += size;
  }
  if (batch.length > 0) yield batch;
}

async function query(client: Client, firstPath: string): Promise<JsonObject[]> {
  const records: JsonObject[] = [];
  let path: string | undefined = firstPath;
  while (path) {
    const page = await client.request('GET', path);
    records.push(...listAt(page, 'records').filter(isObject));
    if (valueAt(page, 'done') === true && Array.isArray(valueAt(page, 'records'))) return records;
    path = /query(All)?\/[\w-]+$/.exec(textAt(page, 'nextRecordsUrl') ?? '')?.[0];
  }
  // A delete succeeds when its record is missing, so a reply that is unclear must not pass for "missing".
  throw unconfirmed('the lookup');
}
