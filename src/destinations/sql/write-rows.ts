import { sql } from 'kysely';
import type { Json } from '../../base/values/json.js';
import type { WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { type Batch, type Change, keepsKey, type Table } from './batch.js';
import { type Columns, type Db, type Engine, fromBatch } from './engine.js';
import { ForeignKeys } from './foreign-keys.js';
import { type Row, Rows } from './rows.js';
import { Statements } from './statements.js';

/** Returns the results of the upserts, by the items' keys. */
export async function writeRows(
  engine: Engine,
  tx: Db,
  columns: Columns,
  batch: Batch,
): Promise<Map<string, WriteResult>> {
  const statements = new Statements(engine, batch.table, columns);
  const existing = new ExistingRows(engine, tx, batch.table, columns);
  const results = new Map<string, WriteResult>();

  // Deletes go first and inserts last, to free values of unique columns that the other rows may take.
  await statements.delete(tx, batch.deletes);
  for (const removal of batch.removals) await existing.remove(removal);

  const updated = new Set<unknown>();
  for (const group of batch.updates) for (const key of await statements.update(tx, group)) updated.add(key);
  for (const change of batch.changes) {
    // A key that the table spells in its own way, such as a UUID in lower case, gets a second look.
    const isDone = keepsKey(change) && updated.has(change.existing.key);
    results.set(change.key, isDone ? { ok: true } : await existing.change(change));
  }

  for (const group of batch.upserts) {
    const created = new Set(await statements.upsert(tx, group));
    for (const [key] of group.rows) results.set(String(key), { ok: true, created: created.has(key) });
  }
  return results;
}

/** Changes rows one at a time, each found and locked first. */
class ExistingRows {
  private readonly rows: Rows;
  private readonly foreignKeys: ForeignKeys;

  constructor(
    private readonly engine: Engine,
    tx: Db,
    private readonly table: Table,
    columns: Columns,
  ) {
    this.rows = new Rows(engine, tx, table, columns, { locks: true });
    this.foreignKeys = new ForeignKeys(engine, tx);
  }

  async remove(change: Change): Promise<void> {
    const row = await this.find(change);
    if (row) await this.rows.delete(row);
  }

  async change(change: Change): Promise<WriteResult> {
    const { table } = this;
    const { keyChange } = change.existing;
    const cells = [...change.cells];
    // After a write that has landed, the row is under its new key.
    let row = (await this.find(change)) ?? (keyChange === 'set' ? await this.byKey(change.key) : undefined);
    if (row && keyChange === 'set' && row.key !== change.key) {
      const from = this.rows.valuesOf(row, [table.keyColumn]);
      if (from[0] !== null && (await this.isKeyReferenced())) {
        await this.foreignKeys.move([{ table, columns: [table.keyColumn], from, to: [change.key] }]);
        row = await this.byKey(change.key);
      } else cells.push([table.keyColumn, change.key]);
    }
    if (row && keyChange === 'clear' && (await this.canClearKey())) cells.push([table.keyColumn, null]);
    if (row && cells.length > 0) row = await this.update(row, cells);
    if (!row) {
      const message = `Table "${table.name}" no longer has the row ${change.existing.key ?? change.existing.crmId}`;
      return { ok: false, error: new WriteError('refused', message, { category: 'not_found', isMissing: true }) };
    }
    return keyChange === 'clear' && row.key === null ? { ok: true, crmId: row.id } : { ok: true };
  }

  private async find({ key, existing }: Change): Promise<Row | undefined> {
    if (existing.key !== null) return this.byKey(existing.key);
    const [row] = existing.crmId === undefined ? [] : await this.rows.byId([existing.crmId]);
    // Another record may have adopted the row since it was found.
    return row && (row.key === null || row.key === key) ? row : undefined;
  }

  private async byKey(key: string): Promise<Row | undefined> {
    return (await this.rows.byKey([key]))[0]?.[1];
  }

  private update(row: Row, cells: [string, Json][]): Promise<Row | undefined> {
    const types = cells.map(([column]) => this.rows.column(column)?.type ?? 'text');
    const changes = cells.map(([column], index) => sql`${sql.id(column)} = ${fromBatch(index)}`);
    return this.rows.update(row, changes, this.engine.batch(types, [cells.map(([, value]) => value)]));
  }

  private async canClearKey(): Promise<boolean> {
    const key = this.rows.column(this.table.keyColumn);
    return key !== undefined && !key.notNull && !key.primary && !(await this.isKeyReferenced());
  }

  private async isKeyReferenced(): Promise<boolean> {
    return (await this.foreignKeys.followers(this.table, [this.table.keyColumn])).length > 0;
  }
}
