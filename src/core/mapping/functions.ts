import { formatInstant, instantToMs, parseInstant } from '../../base/values/instant.js';
import type { Json } from '../../base/values/json.js';
import { formatMinorUnits, type MinorDigits, parseCurrency, parseWholeNumber } from '../../base/values/money.js';

/** Hookwell's own functions. All pass a missing value or null through, so that it still leaves or clears the field. */

type Value = Json | undefined;

export function money(minorDigits: MinorDigits, minor: Value, currency: Value): string | null | undefined {
  if (minor === undefined || minor === null) return minor;
  const amount = parseWholeNumber(minor);
  if (amount === undefined) throw new Error(`$money needs a whole number of minor units, not ${quote(minor)}`);
  const code = parseCurrency(currency);
  if (code === undefined) throw new Error(`$money needs a three-letter currency code, not ${quote(currency)}`);
  return formatMinorUnits(amount, minorDigits(code));
}

export function date(time: Value, zone?: Value): string | null | undefined {
  if (time === undefined || time === null) return time;
  const instant = parseInstant(time);
  if (instant === undefined) throw new Error(`$date needs ISO 8601 or a Unix time, not ${quote(time)}`);
  // A day with no time is that day in every zone.
  if (typeof time === 'string' && /^\d{4}-\d\d-\d\d$/.test(time)) return time;
  const moment = new Date(instantToMs(instant));
  if (zone === undefined || zone === null) return moment.toISOString().slice(0, 10);
  const parts = dayFormat(zone).formatToParts(moment);
  return ['year', 'month', 'day'].map((type) => parts.find((part) => part.type === type)?.value).join('-');
}

export function datetime(time: Value): string | null | undefined {
  if (time === undefined || time === null) return time;
  const instant = parseInstant(time);
  if (instant === undefined) throw new Error(`$datetime needs ISO 8601 or a Unix time, not ${quote(time)}`);
  return formatInstant(instant);
}

/** By characters, so that no pair of surrogates is cut in two. */
export function truncate(text: Value, length: Value): string | null | undefined {
  if (typeof length !== 'number' || !Number.isInteger(length) || length < 0)
    throw new Error(`$truncate needs a whole number of characters, not ${quote(length)}`);
  if (text === undefined || text === null) return text;
  if (typeof text !== 'string' && typeof text !== 'number') throw new Error(`$truncate needs text, not ${quote(text)}`);
  return [...String(text).slice(0, 2 * length)].slice(0, length).join('');
}

function dayFormat(zone: Json): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat('en-US', {
      timeZone: String(zone),
      year: 'numeric',
      month: '2-digit',
      day: '2-digit',
    });
  } catch {
    throw new Error(`$date needs a time zone such as Europe/Paris, not ${quote(zone)}`);
  }
}

/** A value as an error message shows it. */
export function quote(value: Value): string {
  return value === undefined ? 'nothing' : JSON.stringify(value).slice(0, 80);
}
