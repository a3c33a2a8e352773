import { isObject, type Json } from '../../base/values/json.js';
import type { Link, Target, WriteItem } from '../../core/adapters/destination.js';
import { sameName } from './describe.js';

export function isDecimal(value: Json): value is string {
  return typeof value === 'string' && /^-?(0|[1-9]\d*)(\.\d+)?$/.test(value);
}

/** One record as JSON text. It is put together by hand so that an amount keeps digits that a double would lose. */
export function encodeRecord({ object, keyField }: Target, item: WriteItem, numbers: ReadonlySet<string>): string {
  const member = (name: string, value: Json) => `${JSON.stringify(name)}:${JSON.stringify(value)}`;
  const fields = Object.entries(item.fields)
    .filter(([name]) => !sameName(name, keyField) && name !== 'attributes')
    .map(([name, value]) =>
      isDecimal(value) && numbers.has(name.toLowerCase())
        ? `${JSON.stringify(name)}:${value}`
        : member(name, toScalar(value)),
    );
  const links = [...new Map(item.links.map((link) => [link.via, link])).values()].map((link) =>
    member(...linkMember(link)),
  );
  return `{${[member('attributes', { type: object }), member(keyField, item.key), ...fields, ...links].join(',')}}`;
}

/** Salesforce would take a nested object for a link to another record. */
function toScalar(value: Json): Json {
  if (typeof value !== 'object' || value === null) return value;
  if (isObject(value) || value.some((item) => typeof item === 'object' && item !== null)) return JSON.stringify(value);
  return value.filter((item) => item !== null && item !== '').join(';') || null;
}

function linkMember({ via, parent }: Link): [string, Json] {
  const relationship = String(via);
  if (parent && !parent.deleted) return [relationship, { [parent.keyField]: parent.key }];
  // A link is cleared through its ID field: Account is AccountId, and Plan__r is Plan__c.
  return [/__r$/i.test(relationship) ? `${relationship.slice(0, -1)}c` : `${relationship}Id`, null];
}
