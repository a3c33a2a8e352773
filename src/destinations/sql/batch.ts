import { isObject, type Json } from '../../base/values/json.js';
import type { Target, WriteItem } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { type ColumnKind, kindOf, widen } from './column-kind.js';
import type { Engine } from './engine.js';

/** NUL and lone surrogates: PostgreSQL refuses both, and libsql reads text only up to a NUL. */
const UNSTORABLE = /[\0\p{Surrogate}]/gu;

export interface Table {
  name: string;
  keyColumn: string;
}

/** Rows that set the same columns, and so can share a statement. Each row is its key and then its values. */
export interface RowGroup {
  columns: string[];
  rows: Json[][];
}

/** An item whose row has to be looked up before it is changed. */
export interface Change {
  key: string;
  existing: NonNullable<WriteItem['existing']>;
  cells: [string, Json][];
}

export interface Batch {
  table: Table;
  upserts: RowGroup[];
  /** Rows that keep the key by which they are addressed, and are never inserted. */
  updates: RowGroup[];
  /** Every upsert that has `existing`, those in `updates` too. */
  changes: Change[];
  deletes: string[];
  /** Deletes of rows that have no key. */
  removals: Change[];
  /** What each column must be able to hold. */
  kinds: Map<string, ColumnKind>;
}

export function tableOf(engine: Engine, target: Target): Table {
  return { name: nameOf(engine, target.object), keyColumn: nameOf(engine, target.keyField) };
}

export function nameOf(engine: Engine, name: string): string {
  if (name === '' || !isStorable(name)) throw refusal(`${JSON.stringify(name)} cannot name a table or column`);
  return engine.storedName(name);
}

export function isStorable(text: string): boolean {
  return text.search(UNSTORABLE) < 0;
}

export function toBatch(engine: Engine, target: Target, items: WriteItem[]): Batch {
  const table = tableOf(engine, target);
  const upserts = new Map<string, RowGroup>();
  const updates = new Map<string, RowGroup>();
  const kinds = new Map<string, ColumnKind>();
  const deletes: string[] = [];
  const changes: Change[] = [];
  const removals: Change[] = [];
  for (const item of items) {
    const { existing } = item;
    const key = existing?.key ?? item.key;
    if (item.operation === 'delete') {
      if (existing?.key === null) removals.push({ key, existing, cells: [] });
      else if (isStorable(key)) deletes.push(key);
      continue;
    }
    // Replacing a character, as is done in values, could make one row of two records.
    if (!isStorable(item.key)) throw refusal(`The key ${JSON.stringify(item.key)} holds a NUL or a lone surrogate`);
    const cells = cellsOf(engine, table, item);
    for (const [column, value] of cells) kinds.set(column, widen(kinds.get(column) ?? 'untyped', kindOf(value)));
    if (!existing) addRow(upserts, key, cells);
    else {
      const change = { key: item.key, existing, cells };
      changes.push(change);
      if (keepsKey(change) && isStorable(key)) addRow(updates, key, cells);
    }
  }
  return { table, upserts: [...upserts.values()], updates: [...updates.values()], changes, deletes, removals, kinds };
}

/** Whether the row is addressed by a key that it will still have afterwards. */
export function keepsKey({ key, existing }: Change): boolean {
  return existing.key !== null && (!existing.keyChange || (existing.keyChange === 'set' && existing.key === key));
}

function addRow(groups: Map<string, RowGroup>, key: string, cells: [string, Json][]): void {
  const columns = cells.map(([column]) => column);
  const shape = columns.join('\0');
  const group = groups.get(shape) ?? { columns, rows: [] };
  groups.set(shape, group);
  group.rows.push([key, ...cells.map(([, value]) => value)]);
}

function cellsOf(engine: Engine, table: Table, item: WriteItem): [string, Json][] {
  const values = new Map(Object.entries(item.fields));
  for (const { via, parent } of item.links) if (via !== true) values.set(via, parent?.key ?? null);
  const cells = new Map<string, [string, Json]>();
  for (const [field, value] of values) {
    const column = nameOf(engine, field);
    const twin = cells.get(engine.identity(column));
    if (twin) throw refusal(`The fields "${twin[0]}" and "${field}" name the same column`);
    cells.set(engine.identity(column), [column, storable(value)]);
  }
  cells.delete(engine.identity(table.keyColumn));
  return [...cells.values()].sort(([a], [b]) => (a < b ? -1 : 1));
}

function storable(value: Json): Json {
  if (typeof value === 'string') return storableText(value);
  if (Array.isArray(value)) return value.map(storable);
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [storableText(key), storable(member)]));
}

function storableText(text: string): string {
  return text.replace(UNSTORABLE, '\uFFFD');
}

function refusal(message: string): WriteError {
  return new WriteError('refused', message, { category: 'validation' });
}
