import type { Description, Field } from './describe.js';

/** How long a change to the org's fields or permissions can go unnoticed. */
const FRESH_MS = 10 * 60_000;

class Expiring<T> {
  readonly #entries = new Map<string, { value: T; atMs: number }>();

  async get(key: string, load: () => Promise<T>): Promise<T> {
    const entry = this.#entries.get(key);
    if (entry && Date.now() - entry.atMs < FRESH_MS) return entry.value;
    const value = await load();
    this.#entries.set(key, { value, atMs: Date.now() });
    return value;
  }
}

/** What a destination remembers of its org's schema, since every describe counts against the daily limit. */
export class SchemaCache {
  readonly descriptions = new Expiring<Description>();
  readonly visibleFields = new Expiring<Field[] | undefined>();
  readonly queryable = new Expiring<Set<string>>();
}
