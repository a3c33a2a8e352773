import { isObject, type Json, type JsonObject } from '../../base/values/json.js';

/** A record that is ready to be sent. */
export interface Row {
  /** The item's key. */
  key: string;
  /** The ID, the key field and the links, which are sent as they are. */
  fixed: JsonObject;
  fields: JsonObject;
  leftOut: string[];
}

export function isDecimal(value: Json): value is string {
  return typeof value === 'string' && /^-?(0|[1-9]\d*)(\.\d+)?$/.test(value);
}

/** One record as JSON text. It is put together by hand so that an amount keeps digits that a double would lose. */
export function encodeRecord(object: string, row: Row, numbers: ReadonlySet<string>): string {
  const member = (name: string, value: Json) => `${JSON.stringify(name)}:${JSON.stringify(value)}`;
  const fields = Object.entries(row.fields).map(([name, value]) =>
    isDecimal(value) && numbers.has(name.toLowerCase())
      ? `${JSON.stringify(name)}:${value}`
      : member(name, toScalar(value)),
  );
  const fixed = Object.entries(row.fixed).map(([name, value]) => member(name, value));
  return `{${[member('attributes', { type: object }), ...fixed, ...fields].join(',')}}`;
}

/** Salesforce would take a nested object for a link to another record. */
function toScalar(value: Json): Json {
  if (typeof value !== 'object' || value === null) return value;
  if (isObject(value) || value.some((item) => typeof item === 'object' && item !== null)) return JSON.stringify(value);
  return value.filter((item) => item !== null && item !== '').join(';') || null;
}
