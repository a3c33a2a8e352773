import { type RawBuilder, sql } from 'kysely';
import type { Json, JsonObject } from '../../base/values/json.js';
import { type Batch, isStorable, nameOf, type RowGroup, type Table } from './batch.js';
import { batchColumn, type Columns, type Db, type Engine, fromBatch } from './engine.js';

/** SQLite's limit for one statement. */
const MAX_PARAMETERS = 32_766;

/** The statements for one table, as it was last described. */
export class Statements {
  constructor(
    private readonly engine: Engine,
    private readonly table: Table,
    private readonly columns: Columns,
  ) {}

  async write(tx: Db, { upserts, deletes }: Batch): Promise<void> {
    // Deletes go first, to free values of unique columns that the other rows may take.
    if (deletes.length > 0 && this.has(this.table.keyColumn)) await this.delete(tx, deletes);
    for (const { columns, rows } of upserts) {
      const step = Math.floor(MAX_PARAMETERS / (columns.length + 1));
      for (let start = 0; start < rows.length; start += step) {
        await this.upsert(tx, { columns, rows: rows.slice(start, start + step) });
      }
    }
  }

  async read(db: Db, keys: string[], fields: string[]): Promise<Map<string, JsonObject>> {
    const { engine, table } = this;
    // Each key twice: in the column's type to find the row, and as it was given to name the result.
    const wanted = keys.filter(isStorable).map((key) => [key, key]);
    if (wanted.length === 0 || !this.has(table.keyColumn)) return new Map();
    const values = fields.map((field, index) => {
      const column = nameOf(engine, field);
      const value = this.has(column) ? engine.readable(sql.id(table.name, column)) : sql`null`;
      return sql`${value} as ${sql.id(batchColumn(index))}`;
    });
    const { rows } = await sql<{ key: string; [column: string]: unknown }>`
      select ${sql.join([sql`${fromBatch(1)} as key`, ...values])}
      from ${engine.batch([this.typeOf(table.keyColumn), 'text'], wanted)}
      join ${sql.id(table.name)} on ${sql.id(table.name, table.keyColumn)} = ${fromBatch(0)}`.execute(db);
    return new Map(
      rows.map((row) => [
        row.key,
        Object.fromEntries(fields.map((field, index) => [field, engine.decode(row[batchColumn(index)])])),
      ]),
    );
  }

  private async delete(tx: Db, keys: string[]): Promise<void> {
    const { name, keyColumn } = this.table;
    const rows = keys.map((key) => [key]);
    await sql`
      delete from ${sql.id(name)}
      where ${sql.id(name, keyColumn)} in (select ${fromBatch(0)} from ${this.source([], rows)})`.execute(tx);
  }

  /** Updates first: an INSERT checks NOT NULL columns before it sees a conflict, and so refuses a partial change. */
  private async upsert(tx: Db, { columns, rows }: RowGroup): Promise<void> {
    const { name, keyColumn } = this.table;
    const key = sql.id(name, keyColumn);
    const changes = columns.map((column, index) => sql`${sql.id(column)} = ${fromBatch(index + 1)}`);
    const updated = await sql<{ key: unknown }>`
      update ${sql.id(name)} set ${changes.length > 0 ? sql.join(changes) : sql`${sql.id(keyColumn)} = ${key}`}
      from ${this.source(columns, rows)} where ${key} = ${fromBatch(0)}
      returning cast(${key} as text) as key`.execute(tx);

    const found = new Set(updated.rows.map((row) => row.key));
    const missing = rows.filter((row) => !found.has(row[0]));
    if (missing.length === 0) return;
    const overwrites = columns.map((column) => sql`${sql.id(column)} = excluded.${sql.id(column)}`);
    // Without a WHERE, SQLite reads ON CONFLICT as the start of a join condition.
    await sql`
      insert into ${sql.id(name)} (${sql.join([keyColumn, ...columns].map((column) => sql.id(column)))})
      select * from ${this.source(columns, missing)} where true
      on conflict (${sql.id(keyColumn)})
      do ${overwrites.length > 0 ? sql`update set ${sql.join(overwrites)}` : sql`nothing`}`.execute(tx);
  }

  private source(columns: string[], rows: Json[][]): RawBuilder<unknown> {
    const types = [this.table.keyColumn, ...columns].map((column) => this.typeOf(column));
    return this.engine.batch(types, rows);
  }

  private has(column: string): boolean {
    return this.columns.has(this.engine.identity(column));
  }

  private typeOf(column: string): string {
    return this.columns.get(this.engine.identity(column))?.type ?? 'text';
  }
}
