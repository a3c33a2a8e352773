import { sql } from 'kysely';
import { codeOf, messageOf } from '../../base/errors.js';
import { digestOf } from '../../base/values/digest.js';
import { WriteError } from '../../core/adapters/write-error.js';
import type { Batch, Table } from './batch.js';
import { widen } from './column-kind.js';
import type { Columns, Db, Engine } from './engine.js';

const INSUFFICIENT_PRIVILEGE = '42501';

/** Whether the batch can be written with no change to the table. */
export function fits(engine: Engine, columns: Columns, batch: Batch): boolean {
  if (!columns.get(engine.identity(batch.table.keyColumn))?.unique) return false;
  return [...batch.kinds].every(([name, kind]) => {
    const column = columns.get(engine.identity(name));
    return column !== undefined && (!column.kind || widen(column.kind, kind) === column.kind);
  });
}

/** Creates and widens what the batch needs. The caller holds the table's lock. */
export async function prepareTable(engine: Engine, tx: Db, batch: Batch): Promise<Columns> {
  const { name, keyColumn } = batch.table;
  const columns = await engine.describe(tx, name);
  const key = columns.get(engine.identity(keyColumn));
  if (key && !key.unique) throw new WriteError('refused', notUnique(batch.table), { category: 'schema' });
  const writesRows = batch.upserts.length > 0 || (batch.changes.length > 0 && columns.size > 0);
  if (!writesRows || fits(engine, columns, batch)) return columns;

  if (columns.size === 0) await createTable(tx, batch.table);
  try {
    if (columns.size > 0 && !key) await addKeyColumn(tx, batch.table);
    await fitColumns(engine, tx, columns, batch);
  } catch (error) {
    if (codeOf(error) !== INSUFFICIENT_PRIVILEGE) throw error;
    // The login still works for events that need no change, so this must not open the circuit.
    const message = `Table "${name}" needs a new or wider column: ${messageOf(error)}`;
    throw new WriteError('refused', message, { category: 'schema' });
  }
  return engine.describe(tx, name);
}

export function notUnique({ name, keyColumn }: Table): string {
  return `Column "${keyColumn}" of table "${name}" is not unique. Give it a unique index of its own.`;
}

export async function createTable(tx: Db, { name, keyColumn }: Table): Promise<void> {
  await sql`create table ${sql.id(name)} (${sql.id(keyColumn)} text not null primary key)`.execute(tx);
}

export async function addKeyColumn(tx: Db, { name, keyColumn }: Table): Promise<void> {
  const index = `hookwell_key_${digestOf([name, keyColumn]).slice(0, 16)}`;
  await sql`alter table ${sql.id(name)} add column ${sql.id(keyColumn)} text`.execute(tx);
  await sql`create unique index ${sql.id(index)} on ${sql.id(name)} (${sql.id(keyColumn)})`.execute(tx);
}

async function fitColumns(engine: Engine, tx: Db, columns: Columns, { table, kinds }: Batch): Promise<void> {
  const added = new Set<string>();
  for (const [name, kind] of kinds) {
    const identity = engine.identity(name);
    const column = columns.get(identity);
    if (!column && !added.has(identity)) {
      await engine.addColumn(tx, table.name, name, kind);
      added.add(identity);
    } else if (column?.kind && widen(column.kind, kind) !== column.kind) {
      await engine.changeKind?.(tx, table, name, column.kind, widen(column.kind, kind));
    }
  }
}
