import { type Json, type JsonObject, listAt, textAt } from '../../base/values/json.js';
import type { FieldType, Finding, Target, Usage } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { quoted, sharedFix, typeOf } from '../shared/fields.js';
import { type Client, type Connect, MAX_BATCH } from './client.js';

/** An object's properties, by name. */
export type Definitions = ReadonlyMap<string | undefined, Json>;

const STANDARD_GROUPS = new Map([
  ['contacts', 'contactinformation'],
  ['companies', 'companyinformation'],
  ['deals', 'dealinformation'],
  ['tickets', 'ticketinformation'],
]);

const TYPES: Record<FieldType, { called: string; definition: JsonObject }> = {
  text: { called: 'text', definition: { type: 'string', fieldType: 'text' } },
  number: { called: 'number', definition: { type: 'number', fieldType: 'number' } },
  date: { called: 'date', definition: { type: 'date', fieldType: 'date' } },
  datetime: { called: 'date and time', definition: { type: 'datetime', fieldType: 'date' } },
  boolean: {
    called: 'single checkbox',
    definition: {
      type: 'bool',
      fieldType: 'booleancheckbox',
      options: [
        { label: 'Yes', value: 'true', displayOrder: 0, hidden: false },
        { label: 'No', value: 'false', displayOrder: 1, hidden: false },
      ],
    },
  },
};
const KEY = { called: 'unique text', definition: { ...TYPES.text.definition, hasUniqueValue: true } };

interface Wanted {
  name: string;
  called: string;
  definition: JsonObject;
}

const canCreate = (name: string): boolean => /^(?!hs_)[a-z][a-z\d_]{0,99}$/.test(name);

export function missingProperties(connect: Connect, target: Target, usage: Usage, existing: Definitions): Finding[] {
  const { object, keyField } = target;
  const missing = [...new Set([keyField, ...usage.fields])]
    .filter((name) => !existing.has(name))
    .map((name): Wanted => ({ name, ...(name === keyField ? KEY : TYPES[typeOf(usage, name)]) }));
  // The group has to exist, and other objects name theirs freely.
  const groupName = STANDARD_GROUPS.get(object) ?? textAt(existing.get('hs_object_id'), 'groupName') ?? '';
  const creatable = missing.filter(({ name }) => canCreate(name));
  const fix = sharedFix((call) => create(connect(call), object, groupName, creatable));
  return missing.map(({ name, called }) => {
    const absent = `The ${name === keyField ? 'key ' : ''}property "${name}" does not exist on ${object}.`;
    if (canCreate(name)) return { problem: `${absent} Create it (${called}), or correct the name.`, fix };
    const rule = 'A new one has lower-case letters, digits and _, and begins with a letter but not with hs_';
    return { problem: `${absent} Correct the name. ${rule}.` };
  });
}

async function create(client: Client, object: string, groupName: string, wanted: Wanted[]): Promise<string> {
  const replies: (Json | undefined)[] = [];
  for (let at = 0; at < wanted.length; at += MAX_BATCH) {
    const inputs = wanted
      .slice(at, at + MAX_BATCH)
      .map(({ name, definition }) => ({ name, label: name, groupName, ...definition }));
    replies.push((await client.request('POST', 'properties', [object, 'batch', 'create'], { inputs })).json);
  }
  const texts = (list: string, member: string): string[] =>
    replies.flatMap((reply) => listAt(reply, list)).flatMap((entry) => textAt(entry, member) ?? []);
  const created = texts('results', 'name');
  const made = wanted.filter(({ name }) => created.includes(name));
  const done = `Created on ${object}: ${made.map(({ name, called }) => `"${name}" (${called})`).join(', ')}.`;
  if (made.length === wanted.length) return done;
  const left = wanted.filter((one) => !made.includes(one)).map(({ name }) => name);
  const failure = `HubSpot did not create ${quoted(left)}: ${texts('errors', 'message').join('; ') || 'no reason given'}.`;
  throw new WriteError('refused', made.length > 0 ? `${failure} ${done}` : failure, { category: 'validation' });
}
