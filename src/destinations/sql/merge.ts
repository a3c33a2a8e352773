import { sql } from 'kysely';
import type { Found } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import type { Table } from './batch.js';
import { type Db, type Engine, labelOf, tableId } from './engine.js';
import { ForeignKeys, type Move } from './foreign-keys.js';
import { allEqual, type Row, Rows } from './rows.js';

/** Returns the survivor's ID. */
export async function merge(engine: Engine, tx: Db, table: Table, primary: Found, other: Found): Promise<string> {
  const columns = await engine.describe(tx, table.name);
  const all = [...columns.values()];
  const rows = new Rows(engine, tx, table, columns, { values: all.map(({ name }) => name), locks: true });
  const [survivor] = await rows.byId([primary.id]);
  const [loser] = await rows.byId([other.id]);
  if (!survivor)
    throw new WriteError('refused', `Row ${primary.id} is gone`, { category: 'not_found', isMissing: true });
  // A merge that has landed may be repeated.
  if (!loser || loser.id === survivor.id) return survivor.id;
  // A primary key can be reused, and another record can adopt a row.
  const isTaken = (row: Row, found: Found) => row.key !== null && row.key !== found.key;
  if (isTaken(survivor, primary) || isTaken(loser, other)) {
    const message = 'One of them has been given another key since it was found';
    throw new WriteError('refused', message, { category: 'not_found', isMissing: true });
  }

  const foreignKeys = new ForeignKeys(engine, tx);
  const moves: Move[] = [];
  for (const { child, columns: own, parentColumns } of await foreignKeys.to(table)) {
    const from = rows.valuesOf(loser, parentColumns);
    const to = rows.valuesOf(survivor, parentColumns);
    if (from.includes(null)) continue;
    if (!to.includes(null)) moves.push({ table: child, columns: own, from, to });
    else if (
      (await sql`select 1 from ${tableId(child)} where ${allEqual(own, from)} limit 1`.execute(tx)).rows.length > 0
    ) {
      throw refusal(
        `Rows of "${labelOf(child)}" point at "${parentColumns.join('", "')}", which is null in row ${primary.id}. ` +
          'Give it a value there',
      );
    }
  }
  await foreignKeys.move(moves);

  // Both are read again, because a table can point at itself.
  const current = async (row: Row) => (await rows.where(row.address))[0];
  const [kept, dropped] = [await current(survivor), await current(loser)];
  // The delete comes first, to free the values of unique columns.
  if (!kept || !dropped || !(await rows.delete(dropped))) throw refusal('The database did not delete the other row');
  const fills = all.flatMap((column) => {
    if (column.primary || column.generated || column === rows.column(table.keyColumn)) return [];
    const [[own], [value]] = [rows.valuesOf(kept, [column.name]), rows.valuesOf(dropped, [column.name])];
    return own === null && value !== null ? [sql`${sql.id(column.name)} = ${value}`] : [];
  });
  const merged = fills.length > 0 ? await rows.update(kept, fills) : await current(kept);
  if (!merged) throw refusal('The database did not keep the surviving row');
  return merged.id;
}

const refusal = (message: string) => new WriteError('refused', message, { category: 'conflict' });
