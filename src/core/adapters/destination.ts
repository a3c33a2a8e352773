import type { z } from 'zod';
import type { JsonObject } from '../../base/values/json.js';
import type { WriteError } from './write-error.js';

/** Where a kind of record lives in its destination. */
export interface Target {
  /** The record's name in the config. */
  record: string;
  /** CRM object or SQL table. */
  object: string;
  keyField: string;
}

/** A parent that has landed in the same destination. */
export interface LinkedParent extends Target {
  key: string;
  /** The destination's own ID at the parent's last write. It can be out of date. */
  crmId?: string;
  /** The parent has been deleted since. */
  deleted: boolean;
}

export interface Link {
  /** The route's `parent.link`: `true`, or a relationship or column name. */
  via: string | true;
  /** Null when the record no longer has this parent. */
  parent: LinkedParent | null;
  /** The parent that this one replaces, for destinations in which links pile up. */
  previous?: LinkedParent;
}

export interface WriteItem {
  /** The external ID. No two items of one write share it. */
  key: string;
  operation: 'upsert' | 'delete';
  /** The fields to write; `null` clears one. Empty for a delete. */
  fields: JsonObject;
  /** Every field that Hookwell holds for the record, with this write applied. */
  snapshot: JsonObject;
  /** The time of the record's newest event, in RFC 3339. */
  changedAt: string;
  /** Of several with the same `via`, the last one holds, and the others only name a `previous`. */
  links: Link[];
  /** The same for every retry, reset and replay of one change. Printable ASCII. */
  idempotencyKey: string;
}

export type WriteResult = { ok: true; crmId?: string } | { ok: false; error: WriteError };

/**
 * Makes one request to the destination. It waits for the rate budget, renews the write lease, and gives `request` a
 * signal that aborts at the destination's `timeout`. Every request goes through it, one at a time.
 */
export type Call = <T>(request: (signal: AbortSignal) => Promise<T>) => Promise<T>;

/** What the routes will write to one target. */
export interface Usage {
  fields: string[];
  links: { via: string | true; parent: Target }[];
  /** Some route deletes records. */
  deletes?: boolean;
}

/** Something that would make writes fail. */
export interface Finding {
  /** A sentence that names the cause and what to do about it. */
  problem: string;
  /** Puts it right, for `check --live --fix`, and says what was done. */
  fix?(call: Call): Promise<string>;
}

export interface Destination {
  /** The most items that one `write` takes. */
  readonly maxBatch: number;
  /** Send each event's change by itself, instead of folding the changes of one record into one item. */
  readonly oneChangePerItem?: boolean;
  /**
   * Returns one result for each item, in the items' order, or throws a `WriteError` that stands for all of them.
   * After a thrown `refused`, the writer splits the batch and tries the halves, so writes must be safe to repeat.
   */
  write(target: Target, items: WriteItem[], call: Call): Promise<WriteResult[]>;
  /** The stored values of `fields`, by key, for at most `maxBatch` keys. A record that does not exist is left out. */
  read?(target: Target, keys: string[], fields: string[], call: Call): Promise<Map<string, JsonObject>>;
  /** For `check --live`. Changes nothing. Throws a `WriteError` when the destination cannot be asked. */
  inspect?(target: Target, usage: Usage, call: Call): Promise<Finding[]>;
  close?(): Promise<void>;
}

export interface DestinationContext {
  /** The folder of the config file, against which relative paths are resolved. */
  configDir: string;
  timeoutMs: number;
}

/** A value of `type` under `destinations`. */
export interface DestinationType<Options extends z.ZodObject = z.ZodObject> {
  /** This type's own config keys, as a strict object. */
  options: Options;
  /** Defaults for the keys that all destinations share, written as in the config. */
  defaults?: { rateLimit?: { requests: number; per: string }; retryDelays?: string[] };
  /** Links a child to its parent without being told how, so `parent.link` can be left out. */
  linksByDefault?: boolean;
  /** Ignores `links`, so `parent.link` is an error. */
  cannotLink?: boolean;
  /** Must not connect: a destination that is down cannot be allowed to stop start-up. */
  open(options: z.output<Options>, context: DestinationContext): Destination;
}

export function defineDestination<Options extends z.ZodObject>(
  type: DestinationType<Options>,
): DestinationType<Options> {
  return type;
}
