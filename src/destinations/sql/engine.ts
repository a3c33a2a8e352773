import { type Kysely, type RawBuilder, sql } from 'kysely';
import type { Json } from '../../base/values/json.js';
import type { FieldType } from '../../core/adapters/destination.js';
import type { Capacity } from '../shared/rollups.js';
import type { Batch, Table } from './batch.js';
import type { ColumnKind } from './column-kind.js';

/** The user's tables have no schema that is known at compile time. */
export type Db = Kysely<unknown>;

export interface Column {
  name: string;
  /** It is the primary key, or a part of it. */
  primary: boolean;
  notNull: boolean;
  /** The database gives it a value when an insert does not. */
  hasDefault: boolean;
  /** As the database spells it. */
  type: string;
  /** It has a unique index of its own, over all rows. */
  unique: boolean;
  /** The database computes its value and takes none. */
  generated: boolean;
  /** Set only while Hookwell chooses the column's type. */
  kind?: ColumnKind;
  /** Hookwell added it, with a type that stays. */
  isDeclared?: boolean;
}

/** A table's columns, by their `Engine.identity`. Empty when there is no such table. */
export type Columns = Map<string, Column>;

export interface TableName {
  name: string;
  /** Only for a table that its name alone does not reach. */
  schema?: string;
}

export interface ForeignKey {
  child: TableName;
  columns: string[];
  parentColumns: string[];
  /** ON DELETE CASCADE. */
  cascades: boolean;
}

/** How to find given texts in a column of some type, through its index where that can be done. */
export interface Comparison {
  stored: RawBuilder<unknown>;
  /** The type, for `Engine.batch`, of what `spellings` gives. */
  type: string;
  /** The values that the text may stand for. None when the column cannot hold it. */
  spellings(text: string): unknown[];
}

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
  /** What a column of this type can hold. Absent where a declared type does not bind the values. */
  capacity?(type: string): Capacity;
  /** The name under which a table or column is stored. */
  storedName(name: string): string;
  /** Equal for two stored names that mean the same column. */
  identity(name: string): string;
  describe(db: Db, table: string, schema?: string): Promise<Columns>;
  /** The foreign keys that point at the table. */
  references(db: Db, table: TableName): Promise<ForeignKey[]>;
  hasIndex(db: Db, table: string, index: string): Promise<boolean>;
  /** After a unique violation in `table`, those of `columns` that the index covers. */
  violated(db: Db, table: string, columns: string[], error: unknown): Promise<string[]>;
  /** Runs updates, each of another table and children first, with no check of foreign keys between them. */
  updateTogether(tx: Db, updates: RawBuilder<unknown>[]): Promise<void>;
  /** Where a row is stored. Another row may be there later. */
  position: { of(table: string): RawBuilder<unknown>; is(position: string): RawBuilder<unknown> };
  /** Ends a SELECT whose rows are about to be changed. */
  lock(table: string): RawBuilder<unknown>;
  /** A stored value in a form that loses nothing when it is bound again. */
  exact(column: RawBuilder<unknown>): RawBuilder<unknown>;
  compare(column: RawBuilder<unknown>, type: string): Comparison;
  /** A column as trimmed text with its ASCII letters in lower case, ordered by code point and cut to `length`. */
  folded(column: RawBuilder<unknown>, length: number): RawBuilder<unknown>;
  addColumn(db: Db, table: string, column: string, kind: ColumnKind): Promise<void>;
  /** Columns whose type is settled before any value is seen. Absent where a declared type would change values. */
  declared?: {
    /** Undefined leaves the type to the values. */
    typeFor(type: FieldType): string | undefined;
    addColumn(db: Db, table: string, column: string, type: FieldType): Promise<void>;
  };
  /** Absent when a column takes every kind of value. */
  changeKind?(db: Db, table: Table, column: string, from: ColumnKind, to: ColumnKind): Promise<void>;
  /** Runs the batch's `write`, and narrows the columns that it leaves with one kind of value. Absent likewise. */
  keepingKinds?<T>(tx: Db, columns: Columns, batch: Batch, write: () => Promise<T>): Promise<T>;
  /** A sentence for each thing that the login may not do. Absent when the database has no logins. */
  missingPrivileges?(db: Db, needs: Needs): Promise<string[]>;
  /** Bound values as a table named `BATCH`, whose columns are named by `batchColumn`. */
  batch(types: string[], rows: unknown[][]): RawBuilder<unknown>;
  /** An expression for a stored value, and the way from its result to JSON. */
  readable(column: RawBuilder<unknown>): RawBuilder<unknown>;
  decode(result: unknown): Json;
}

export function tableId({ schema, name }: TableName): RawBuilder<unknown> {
  return schema === undefined ? sql.id(name) : sql.id(schema, name);
}

export function labelOf({ schema, name }: TableName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

export function chunksOf<T>(values: T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(values.length / size) }, (_, at) => values.slice(at * size, (at + 1) * size));
}

export const BATCH = 'hookwell_batch';

/** SQLite's own names for the columns of a VALUES list. */
export function batchColumn(index: number): string {
  return `column${index + 1}`;
}

export function fromBatch(index: number): RawBuilder<unknown> {
  return sql.id(BATCH, batchColumn(index));
}
