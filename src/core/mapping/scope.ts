import type { Json, JsonObject } from '../../base/values/json.js';
import { isoMinorDigits, type MinorDigits } from '../../base/values/money.js';
import type { Route } from '../config/config.js';
import { type Expression, explainExpressionError, type Functions } from '../config/expression.js';
import { eventError, type RouteOutcome } from '../events/outcome.js';
import { date, money, quote } from './functions.js';
import { watchingForGaps } from './partial.js';

/** An expression that failed or gave something unusable. The event becomes a dead letter. */
export class MappingError extends Error {
  override readonly name = 'MappingError';
}

export function mappingFailure(error: unknown): RouteOutcome {
  if (!(error instanceof MappingError)) throw error;
  return { kind: 'failed', error: eventError('mapping', error.message) };
}

export interface Surroundings {
  /** From the name in the config to the name in the store. */
  recordNames: ReadonlyMap<string, string>;
  /** The fields that Hookwell holds for a record that exists. */
  readFields(record: string, key: string): Promise<JsonObject | undefined>;
  minorDigits?: MinorDigits;
  /** The body was polled, and may lack members that its webhook has. */
  isPartial?: boolean;
}

const MAX_KEY_LENGTH = 1000;
const MAX_RECORD_READS = 200;

/** A record as an expression saw it. Null where there was none. */
export interface Fact {
  record: string;
  key: string;
  fields: JsonObject | null;
}

class NotLoaded {
  constructor(
    readonly record: string,
    readonly key: string,
  ) {}
}

/** Evaluates one route's expressions for one event, and names the route and the option when one fails. */
export class Scope {
  private readonly loaded = new Map<string, Fact>();
  private readonly functions: Functions;

  constructor(
    readonly route: Route,
    private readonly input: JsonObject,
    private readonly surroundings: Surroundings,
  ) {
    this.functions = {
      date,
      money: (minor: Json, currency: Json) => money(surroundings.minorDigits ?? isoMinorDigits, minor, currency),
      record: (record: Json, key: Json) => this.record(record, key),
    };
  }

  /** The same route with other or further inputs. */
  with(input: JsonObject): Scope {
    return new Scope(this.route, { ...this.input, ...input }, this.surroundings);
  }

  /** The records that have been read. */
  get facts(): Fact[] {
    return [...this.loaded.values()];
  }

  /** Each record is read once, so all expressions of the route see it alike. */
  async read(record: string, key: string): Promise<JsonObject | undefined> {
    const fact = this.loaded.get(`${record} ${key}`) ?? {
      record,
      key,
      fields: (await this.surroundings.readFields(record, key)) ?? null,
    };
    this.loaded.set(`${record} ${key}`, fact);
    return fact.fields ?? undefined;
  }

  async value(option: string, expression: Expression): Promise<Json | undefined> {
    // `$record` interrupts the expression, which runs again once the record is loaded. So time spent in the store
    // does not count against the expression, and a store outage is not mistaken for a fault in the mapping.
    for (;;) {
      try {
        return await expression.evaluate(this.input, this.functions);
      } catch (error) {
        if (!(error instanceof NotLoaded)) throw this.error(option, explainExpressionError(error));
        if (this.loaded.size >= MAX_RECORD_READS) throw this.error(option, `it reads over ${MAX_RECORD_READS} records`);
        await this.read(error.record, error.key);
      }
    }
  }

  /** Like `value`, but nothing when the expression reads a member that a polled body lacks. */
  async fetchedValue(option: string, expression: Expression): Promise<Json | undefined> {
    if (!this.surroundings.isPartial) return this.value(option, expression);
    let hasGap = false;
    const body = watchingForGaps(this.input.body ?? null, () => {
      hasGap = true;
    });
    try {
      const value = await this.with({ body }).value(option, expression);
      return hasGap ? undefined : value;
    } catch (error) {
      if (hasGap && error instanceof MappingError) return undefined;
      throw error;
    }
  }

  /** True or false by JSONata's rules, under which nothing, null, 0 and what is empty are false. */
  async holds(option: string, expression: Expression): Promise<boolean> {
    return isTruthy(await this.value(option, expression));
  }

  async optionalKey(option: string, expression: Expression): Promise<string | null | undefined> {
    return this.asKey(option, await this.fetchedValue(option, expression));
  }

  private asKey(option: string, value: Json | undefined): string | null | undefined {
    if (value === undefined || value === null) return value;
    const key = typeof value === 'number' ? String(value) : value;
    if (typeof key !== 'string' || key.trim() === '') {
      throw this.error(option, `it gave ${quote(value)}, where text or a number is needed`);
    }
    if (key.length > MAX_KEY_LENGTH) throw this.error(option, `it is longer than ${MAX_KEY_LENGTH} characters`);
    return key;
  }

  async key(option: string, expression: Expression): Promise<string> {
    const key = this.asKey(option, await this.value(option, expression));
    if (typeof key !== 'string') throw this.error(option, `${expression.text} gave ${quote(key)}`);
    return key;
  }

  /** One key, a list of them, or none. */
  async keys(option: string, expression: Expression): Promise<string[]> {
    return [await this.value(option, expression)].flat().flatMap((value) => this.asKey(option, value) ?? []);
  }

  error(option: string, problem: string): MappingError {
    return new MappingError(`${this.route.label}, ${option}: ${problem}`);
  }

  private record(name: Json | undefined, key: Json | undefined): JsonObject | undefined {
    const record = typeof name === 'string' ? this.surroundings.recordNames.get(name) : undefined;
    if (record === undefined) {
      throw new Error(`$record needs the name of a record in the config, not ${quote(name)}`);
    }
    if (key === undefined || key === null) return undefined;
    if (typeof key !== 'string' && typeof key !== 'number') throw new Error(`$record needs a key, not ${quote(key)}`);
    if (!this.loaded.has(`${record} ${key}`)) throw new NotLoaded(record, String(key));
    return this.loaded.get(`${record} ${key}`)?.fields ?? undefined;
  }
}

export function isTruthy(value: Json | undefined): boolean {
  if (Array.isArray(value)) return value.some(isTruthy);
  return typeof value === 'object' && value !== null ? Object.keys(value).length > 0 : Boolean(value);
}
