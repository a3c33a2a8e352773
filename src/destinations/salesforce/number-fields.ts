import type { Client } from './client.js';
import { describe, NUMBER_TYPES } from './describe.js';

/** Splitting a refused batch must not cost a describe call for each half. */
const FRESH_MS = 60_000;

/**
 * Which fields of each object hold numbers, by lower-case name. `$money` gives text, and only the field's type tells
 * an amount from a postcode. Types are asked for after Salesforce refuses a value, so ordinary batches never pay.
 */
export class NumberFields {
  readonly #byObject = new Map<string, { names: ReadonlySet<string>; atMs: number }>();

  known(object: string): ReadonlySet<string> {
    return this.#byObject.get(object)?.names ?? new Set();
  }

  async learn(client: Client, object: string): Promise<ReadonlySet<string>> {
    const known = this.#byObject.get(object);
    if (known && Date.now() - known.atMs < FRESH_MS) return known.names;
    const fields = (await describe(client, object)).fields.filter(({ type }) => NUMBER_TYPES.includes(type));
    const names = new Set(fields.map(({ name }) => name.toLowerCase()));
    this.#byObject.set(object, { names, atMs: Date.now() });
    return names;
  }
}
