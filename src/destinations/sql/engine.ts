import { type Kysely, type RawBuilder, sql } from 'kysely';
import type { Json } from '../../base/values/json.js';
import type { Table } from './batch.js';
import type { ColumnKind } from './column-kind.js';

/** The user's tables have no schema that is known at compile time. */
export type Db = Kysely<unknown>;

export interface Column {
  /** As the database spells it. */
  type: string;
  /** It has a unique index of its own, over all rows. */
  unique: boolean;
  /** The database computes its value and takes none. */
  generated: boolean;
  /** Set only while Hookwell chooses the column's type. */
  kind?: ColumnKind;
}

/** A table's columns, by their `Engine.identity`. Empty when there is no such table. */
export type Columns = Map<string, Column>;

/** What the routes will do to a table. */
export interface Needs {
  table: Table;
  exists: boolean;
  /** The columns to be written, the key included, by whether the table has them. */
  present: string[];
  absent: string[];
  deletes: boolean;
}

/** What differs between SQLite and PostgreSQL. */
export interface Engine {
  /** The name under which a table or column is stored. */
  storedName(name: string): string;
  /** Equal for two stored names that mean the same column. */
  identity(name: string): string;
  describe(db: Db, table: string): Promise<Columns>;
  addColumn(db: Db, table: string, column: string, kind: ColumnKind): Promise<void>;
  /** Absent when a column takes every kind of value. */
  widenColumn?(db: Db, table: string, column: string, from: ColumnKind, to: ColumnKind): Promise<void>;
  /** A sentence for each thing that the login may not do. Absent when the database has no logins. */
  missingPrivileges?(db: Db, needs: Needs): Promise<string[]>;
  /** Bound values as a table named `BATCH`, whose columns are named by `batchColumn`. */
  batch(types: string[], rows: Json[][]): RawBuilder<unknown>;
  /** An expression for a stored value, and the way from its result to JSON. */
  readable(column: RawBuilder<unknown>): RawBuilder<unknown>;
  decode(result: unknown): Json;
}

export const BATCH = 'hookwell_batch';

/** SQLite's own names for the columns of a VALUES list. */
export function batchColumn(index: number): string {
  return `column${index + 1}`;
}

export function fromBatch(index: number): RawBuilder<unknown> {
  return sql.id(BATCH, batchColumn(index));
}
