import { isObject, type Json, type JsonObject } from '../../base/values/json.js';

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

/** A key as HubSpot spells it in replies. */
export function storedKey(keyField: string, key: string): string {
  return keyField === 'email' ? key.toLowerCase() : key;
}
