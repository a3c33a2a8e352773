import { isObject, type Json, type JsonObject, textAt } from '../../base/values/json.js';

export const RECORD_ID = 'hs_object_id';
export const MERGED_IDS = 'hs_merged_object_ids';
export const ADDITIONAL_EMAILS = 'hs_additional_emails';

export const isContacts = (object: string): boolean => object === 'contacts' || object === '0-1';

/** HubSpot keeps contacts' emails unique by a rule of its own. */
export const isContactEmail = (object: string, field: string): boolean => field === 'email' && isContacts(object);

const plainDecimal = new Intl.NumberFormat('en-US', { useGrouping: false, maximumSignificantDigits: 21 });

/** HubSpot takes every value as a string, and an empty one clears the property. */
export function toProperties(fields: JsonObject): Record<string, string> {
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, toText(value)]));
}

function toText(value: Json): string {
  if (value === null) return '';
  if (typeof value === 'number') return String(value).includes('e') ? plainDecimal.format(value) : String(value);
  if (typeof value !== 'object') return String(value);
  if (isObject(value) || value.some((item) => typeof item === 'object' && item !== null)) return JSON.stringify(value);
  // A leading ";" would append to the stored options, and make the result depend on the order of events.
  return value.map(toText).filter(Boolean).join(';').replace(/^;+/, '');
}

/** A cleared property comes back as null or as "". */
export function fromProperties(properties: JsonObject, fields: string[]): JsonObject {
  return Object.fromEntries(fields.map((field) => [field, properties[field] || null]));
}

/** The entries of a `;`-separated property. */
export function listIn(properties: JsonObject, name: string): string[] {
  return (textAt(properties, name) ?? '')
    .split(';')
    .map((entry) => entry.trim())
    .filter(Boolean);
}

/** A key as HubSpot spells it in replies. */
export function storedKey(keyField: string, key: string): string {
  return keyField === 'email' ? key.toLowerCase() : key;
}
