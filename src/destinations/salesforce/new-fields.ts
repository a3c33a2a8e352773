import { shorten } from '../../base/values/digest.js';
import type { JsonObject } from '../../base/values/json.js';
import type { FieldType, Target, Usage } from '../../core/adapters/destination.js';
import { typeOf } from '../shared/fields.js';
import { type Field, fieldNamed, sameName } from './describe.js';

const MAX_NAME = 40;

/** A custom field that the mapping needs. */
export interface NewField {
  name: string;
  /** Its type, as Setup shows it. */
  called: string;
  /** For the Tooling API. */
  metadata: JsonObject;
}

type Kind = Omit<NewField, 'name'>;

const number = (scale: number): Kind => ({
  called: `Number (${18 - scale}, ${scale})`,
  metadata: { type: 'Number', precision: 18, scale },
});

const KINDS: Record<FieldType, Kind> = {
  text: { called: 'Text (255)', metadata: { type: 'Text', length: 255 } },
  // Some currencies have three decimals. A Currency field would show every amount in the org's own currency.
  number: number(3),
  date: { called: 'Date', metadata: { type: 'Date' } },
  datetime: { called: 'Date/Time', metadata: { type: 'DateTime' } },
  boolean: { called: 'Checkbox', metadata: { type: 'Checkbox', defaultValue: 'false' } },
};

export const KEY: Kind = {
  called: 'Text (255), External ID, Unique and case-sensitive',
  metadata: { ...KINDS.text.metadata, externalId: true, unique: true, caseSensitive: true },
};

/** The name of a custom field or object, without its suffix. */
export const stemOf = (name: string): string => name.replace(/__[cr]$/i, '');

/** A name with a namespace belongs to a package, and cannot be created. */
export const canCreate = (name: string): boolean =>
  /^[a-z](_?[a-z\d])*__c$/i.test(name) && stemOf(name).length <= MAX_NAME;

export const lookupFieldOf = (via: string | true): string | undefined =>
  via !== true && /__r$/i.test(via) ? `${stemOf(via)}__c` : undefined;

function lookup(object: string, name: string, parent: string): Kind {
  // The parent knows its children by this name, so it has to differ for each lookup.
  const words = `${stemOf(object)}_${stemOf(name)}`;
  const relationshipName = shorten(words, MAX_NAME, (hash) => hash.slice(0, 8)).replace(/_+/g, '_');
  return {
    called: `Lookup (${parent})`,
    metadata: { type: 'Lookup', referenceTo: parent, relationshipName, deleteConstraint: 'SetNull' },
  };
}

/** The custom fields that the mapping needs and that are not among `existing`. */
export function newFields({ object, keyField }: Target, usage: Usage, existing: Field[]): NewField[] {
  const wanted: NewField[] = [
    { name: keyField, ...KEY },
    ...usage.links.flatMap(({ via, parent }) => {
      const name = lookupFieldOf(via);
      return name ? { name, ...lookup(object, name, parent.object) } : [];
    }),
    ...usage.fields.map((name) => ({
      name,
      ...(usage.rollups?.[name] === 'count' ? number(0) : KINDS[typeOf(usage, name)]),
    })),
  ];
  return wanted.filter(
    ({ name }, at) =>
      canCreate(name) && !fieldNamed(existing, name) && wanted.findIndex((one) => sameName(one.name, name)) === at,
  );
}

export const listOf = (fields: NewField[]): string =>
  fields.map(({ name, called }) => `${name} as ${called}`).join('; ');
