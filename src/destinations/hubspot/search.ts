import { setTimeout as sleep } from 'node:timers/promises';
import { type Json, type JsonObject, listAt, textAt } from '../../base/values/json.js';
import { readOnly } from '../shared/http-failure.js';
import type { Client } from './client.js';
import { unconfirmed } from './failure.js';
import { parseRecord, type StoredRecord } from './lookup.js';

const MAX_VALUES = 100;
/** HubSpot takes 3,000 characters. The rest is left for the paging cursor. */
const MAX_QUERY_LENGTH = 2950;
const PAGE_SIZE = 200;
const MAX_RESULTS = 10_000;
/** HubSpot allows five searches a second, and counts them as they arrive. */
const SPACING_MS = 250;
const DEFINITION_TTL_MS = 10 * 60_000;

/** Finds records by a property that is not unique. One serves all of a destination's calls, to pace them. */
export class Search {
  #nextAtMs = 0;
  readonly #definitions = new Map<string, { definition: Json | undefined; expiresAtMs: number }>();

  /** `values` are trimmed and in lower case. */
  find(
    client: Client,
    object: string,
    field: string,
    values: string[],
    fields: string[],
  ): Promise<Map<string, StoredRecord[]>> {
    return readOnly(async () => {
      if (values.length === 0) return new Map();
      const definition = await this.#definition(client, object, field);
      const query = (terms: string[]): JsonObject => ({
        filterGroups: [{ filters: [{ propertyName: field, operator: 'IN', values: terms }] }],
        properties: [...new Set([field, ...fields])],
        limit: PAGE_SIZE,
      });
      const terms = new Set(values.flatMap((value) => termsFor(definition, value)));
      const comparable = (text: string) =>
        textAt(definition, 'type') === 'number' ? plainNumber(text) : text.trim().toLowerCase();

      const byValue = new Map<string | undefined, Map<string, StoredRecord>>();
      for (const group of pack([...terms], MAX_QUERY_LENGTH - JSON.stringify(query([])).length)) {
        for (const record of await this.#allPages(client, object, query, group)) {
          const value = comparable(textAt(record.properties, field) ?? '');
          if (value) byValue.set(value, (byValue.get(value) ?? new Map()).set(record.id, record));
        }
      }
      return new Map(
        values.flatMap((value) => {
          const records = byValue.get(comparable(value));
          return records ? [[value, [...records.values()]] as const] : [];
        }),
      );
    });
  }

  async #allPages(
    client: Client,
    object: string,
    query: (terms: string[]) => JsonObject,
    terms: string[],
  ): Promise<StoredRecord[]> {
    const records: StoredRecord[] = [];
    let after: string | undefined;
    do {
      await this.#awaitTurn();
      const payload = { ...query(terms), ...(after && { after }) };
      const { json } = await client.request('POST', 'objects', [object, 'search'], payload);
      const total = Number(textAt(json, 'total'));
      const page = listAt(json, 'results');
      if (Number.isNaN(total) || (page.length === 0 && total > records.length)) throw unconfirmed('the search');
      if (total > MAX_RESULTS && terms.length > 1) {
        // One very common value must not push the matches of the others past the last page.
        const half = Math.ceil(terms.length / 2);
        const first = await this.#allPages(client, object, query, terms.slice(0, half));
        return first.concat(await this.#allPages(client, object, query, terms.slice(half)));
      }
      records.push(...page.map(parseRecord));
      after = page.length > 0 ? textAt(json, 'paging.next.after') : undefined;
    } while (after && records.length < MAX_RESULTS);
    return records;
  }

  async #awaitTurn(): Promise<void> {
    const waitMs = Math.max(0, this.#nextAtMs - performance.now());
    this.#nextAtMs = performance.now() + waitMs + SPACING_MS;
    if (waitMs > 0) await sleep(waitMs);
  }

  async #definition(client: Client, object: string, field: string): Promise<Json | undefined> {
    const name = `${object}/${field}`;
    const known = this.#definitions.get(name);
    if (known && known.expiresAtMs > Date.now()) return known.definition;
    const { json: definition } = await client.request('GET', 'properties', [object, field]);
    if (!textAt(definition, 'type')) throw unconfirmed(`the type of ${field}`);
    this.#definitions.set(name, { definition, expiresAtMs: Date.now() + DEFINITION_TTL_MS });
    return definition;
  }
}

/** Text fails a whole search of a number property, and an enumeration's options are compared with their case. */
function termsFor(definition: Json | undefined, value: string): string[] {
  const type = textAt(definition, 'type');
  if (type === 'number') return [plainNumber(value) ?? []].flat();
  const options = listAt(definition, 'options').flatMap((option) => textAt(option, 'value') ?? []);
  if (type === 'enumeration' && options.length > 0) return options.filter((name) => name.toLowerCase() === value);
  return value ? [value] : [];
}

/** One spelling for each number. It works on the text, since a long customer number does not fit a float. */
function plainNumber(text: string): string | undefined {
  const parts = /^(-?)(\d+)(?:\.(\d+))?$/.exec(text);
  if (!parts) return undefined;
  const [, sign, whole = '', fraction = ''] = parts;
  return `${sign}${BigInt(whole)}${`.${fraction}`.replace(/\.?0*$/, '')}`;
}

/** Groups that each fit one query. A term that fits none cannot be searched for, and is left out. */
function pack(terms: string[], maxLength: number): string[][] {
  const groups: string[][] = [];
  let room = 0;
  for (const term of terms) {
    const length = JSON.stringify(term).length + 1;
    if (length > maxLength) continue;
    const last = groups.at(-1);
    if (last && last.length < MAX_VALUES && length <= room) {
      last.push(term);
      room -= length;
    } else {
      groups.push([term]);
      room = maxLength - length;
    }
  }
  return groups;
}
