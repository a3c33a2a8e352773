import { type JsonObject, textAt } from '../../base/values/json.js';
import type { Found, Target } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import type { Client } from './client.js';
import { describeCached, fieldNamed, fieldsIfVisible, NUMBER_TYPES } from './describe.js';
import { unconfirmed } from './failure.js';
import { columns, fieldOf, idOf, literal, lookUp, selectIn } from './lookup.js';
import { groupBy, isId, isLead, objectOf, siblingOf } from './objects.js';
import { isDecimal } from './values.js';

const MAX_HOPS = 20;
/** No field that SOQL can filter on is longer. */
const MAX_VALUE_LENGTH = 255;

type Matches = Map<string, JsonObject[]>;

export const isConverted = (record: JsonObject): boolean => record.IsConverted === true;

/** What to select from the target's object or its sibling. Undefined when the user cannot see the sibling. */
async function selection(
  client: Client,
  target: Target,
  object: string,
  fields: string[],
): Promise<string[] | undefined> {
  const always = ['Id', 'CreatedDate', ...(isLead(object) ? ['IsConverted', 'ConvertedContactId'] : [])];
  const wanted = [target.keyField, ...fields];
  if (object === target.object) return [...always, ...wanted];
  const visible = await fieldsIfVisible(client, object);
  return visible && [...always, ...wanted.filter((name) => fieldNamed(visible, name))];
}

function toFound({ keyField }: Target, record: JsonObject, fields: string[]): Found {
  const key = fieldOf(record, keyField);
  const createdAtMs = Date.parse(textAt(record, 'CreatedDate') ?? '');
  return {
    id: idOf(record),
    key: key === null ? null : String(key),
    fields: Object.fromEntries(fields.map((name) => [name, fieldOf(record, name)])),
    ...(!Number.isNaN(createdAtMs) && { createdAtMs }),
  };
}

export async function byId(
  client: Client,
  target: Target,
  ids: string[],
  fields: string[],
): Promise<Map<string, Found>> {
  const found = new Map<string, Found>();
  let trails = ids.filter(isId).map((asked) => ({ asked, at: asked }));
  for (let hop = 0; trails.length > 0; hop++) {
    if (hop > MAX_HOPS) throw unconfirmed('the survivor of a merge');
    const next: typeof trails = [];
    for (const [object, group] of groupBy(trails, ({ at }) => objectOf(target, at))) {
      const names = await selection(client, target, object, fields);
      if (!names) continue;
      const leavesTrail = fieldNamed((await describeCached(client, object)).fields, 'MasterRecordId') !== undefined;
      const select = columns(leavesTrail ? [...names, 'IsDeleted', 'MasterRecordId'] : names);
      const records = await selectIds(
        client,
        select,
        object,
        group.map(({ at }) => at),
        leavesTrail,
      );
      // The last three characters of an ID are a checksum, and may be left off.
      const byShortId = new Map(records.map((record) => [idOf(record).slice(0, 15), record]));
      for (const { asked, at } of group) {
        const record = byShortId.get(at.slice(0, 15));
        if (!record) continue;
        if (record.IsDeleted !== true && !isConverted(record)) {
          found.set(asked, toFound(target, record, fields));
          continue;
        }
        const successor = textAt(record, isConverted(record) ? 'ConvertedContactId' : 'MasterRecordId');
        if (successor) next.push({ asked, at: successor });
      }
    }
    trails = next;
  }
  return found;
}

/** One ID that only looks right fails the whole query, so the query is repeated without it. */
async function selectIds(
  client: Client,
  select: string,
  object: string,
  ids: string[],
  withDeleted: boolean,
): Promise<JsonObject[]> {
  const outcome = await attempt(
    selectIn(client, select, object, 'Id', ids.map(literal), withDeleted ? 'queryAll' : 'query'),
  );
  if (!(outcome instanceof WriteError)) return outcome;
  const invalid = /invalid ID field: (\w+)/.exec(outcome.message)?.[1];
  if (!invalid || !ids.includes(invalid)) throw outcome;
  return selectIds(
    client,
    select,
    object,
    ids.filter((id) => id !== invalid),
    withDeleted,
  );
}

/** The objects to search by `field`. A person who has a Contact is past being a Lead, whichever the config names. */
async function* searchOrder(client: Client, target: Target, field: string): AsyncGenerator<string> {
  const siblingFirst = isLead(target.object);
  if (!siblingFirst) yield target.object;
  const sibling = siblingOf(target.object);
  if (sibling && fieldNamed((await fieldsIfVisible(client, sibling)) ?? [], field)) yield sibling;
  if (siblingFirst) yield target.object;
}

/** The matches, each converted Lead replaced by its Contact. */
async function living(
  client: Client,
  target: Target,
  matches: Matches,
  fields: string[],
): Promise<Map<string, Found[]>> {
  const contactOf = (record: JsonObject) => textAt(record, 'ConvertedContactId') ?? '';
  const contacts = await byId(client, target, [...matches.values()].flat().filter(isConverted).map(contactOf), fields);
  const found = new Map<string, Found[]>();
  for (const [value, records] of matches) {
    const all = records.flatMap((record) =>
      isConverted(record) ? (contacts.get(contactOf(record)) ?? []) : toFound(target, record, fields),
    );
    if (all.length > 0) found.set(value, [...new Map(all.map((one) => [one.id, one])).values()]);
  }
  return found;
}

/** Only in the target's own object: the same key in the sibling can belong to another kind of record. */
export async function byKey(
  client: Client,
  target: Target,
  keys: string[],
  fields: string[],
  followsConverted = true,
): Promise<Map<string, Found[]>> {
  const names = await selection(client, target, target.object, fields);
  const matches = await lookUp(client, target, keys.filter(Boolean), names);
  if (!followsConverted)
    for (const [key, records] of matches)
      matches.set(
        key,
        records.filter((one) => !isConverted(one)),
      );
  return living(client, target, matches, fields);
}

export async function byValue(
  client: Client,
  target: Target,
  field: string,
  values: string[],
  fields: string[],
): Promise<Map<string, Found[]>> {
  async function match(object: string, open: string[], names: string[]): Promise<Matches> {
    const type = fieldNamed((await describeCached(client, object)).fields, field)?.type ?? '';
    const isNumber = NUMBER_TYPES.includes(type);
    const fits = (value: string) =>
      ['int', 'long'].includes(type) ? /^-?\d{1,18}$/.test(value) : !isNumber || isDecimal(value);
    const possible = open.filter((value) => [...value].length <= MAX_VALUE_LENGTH && fits(value));
    const fold = (value: string) => (isNumber ? String(Number(value)) : value.trim().toLowerCase());
    const records = await selectIn(
      client,
      columns([...names, field]),
      object,
      field,
      isNumber ? possible : possible.map(literal),
    );
    const stored = groupBy(records, (record) => fold(String(fieldOf(record, field))));
    return new Map(possible.map((value) => [value, stored.get(fold(value)) ?? []]));
  }
  const found = new Map<string, Found[]>();
  let open = values.filter(Boolean);
  if (open.length === 0) return found;
  for await (const object of searchOrder(client, target, field)) {
    const matches = await match(object, open, (await selection(client, target, object, fields)) ?? []);
    for (const [value, records] of await living(client, target, matches, fields)) found.set(value, records);
    open = open.filter((value) => !found.has(value));
    if (open.length === 0) break;
  }
  return found;
}
