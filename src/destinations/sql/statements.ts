import { type RawBuilder, sql } from 'kysely';
import type { Json, JsonObject } from '../../base/values/json.js';
import { isStorable, nameOf, type RowGroup, type Table } from './batch.js';
import { batchColumn, type Columns, chunksOf, type Db, type Engine, fromBatch } from './engine.js';

/** SQLite's limit for one statement. */
const MAX_PARAMETERS = 32_766;

const statementsOf = ({ columns, rows }: RowGroup) => chunksOf(rows, Math.floor(MAX_PARAMETERS / (columns.length + 1)));

/** The statements for one table, as it was last described. */
export class Statements {
  constructor(
    private readonly engine: Engine,
    private readonly table: Table,
    private readonly columns: Columns,
  ) {}

  /** Returns the keys of the rows that it found, as the table spells them. */
  async update(tx: Db, group: RowGroup): Promise<Set<unknown>> {
    const { name, keyColumn } = this.table;
    const found = new Set<unknown>();
    if (!this.has(keyColumn)) return found;
    const key = sql.id(name, keyColumn);
    const changes = group.columns.map((column, index) => sql`${sql.id(column)} = ${fromBatch(index + 1)}`);
    for (const rows of statementsOf(group)) {
      const updated = await sql<{ key: unknown }>`
        update ${sql.id(name)} set ${changes.length > 0 ? sql.join(changes) : sql`${sql.id(keyColumn)} = ${key}`}
        from ${this.source(group.columns, rows)} where ${key} = ${fromBatch(0)}
        returning cast(${key} as text) as key`.execute(tx);
      for (const row of updated.rows) found.add(row.key);
    }
    return found;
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

  async delete(tx: Db, keys: string[]): Promise<void> {
    const { name, keyColumn } = this.table;
    if (keys.length === 0 || !this.has(keyColumn)) return;
    const rows = keys.map((key) => [key]);
    await sql`
      delete from ${sql.id(name)}
      where ${sql.id(name, keyColumn)} in (select ${fromBatch(0)} from ${this.source([], rows)})`.execute(tx);
  }

  /**
   * Returns the keys of the rows that it made. Updates first: an INSERT checks NOT NULL columns before it sees a
   * conflict, and so refuses a partial change.
   */
  async upsert(tx: Db, group: RowGroup): Promise<unknown[]> {
    const { name, keyColumn } = this.table;
    const { columns } = group;
    const found = await this.update(tx, group);
    const created: unknown[] = [];
    for (const rows of statementsOf({ columns, rows: group.rows.filter(([key]) => !found.has(key)) })) {
      // Without a WHERE, SQLite reads ON CONFLICT as the start of a join condition.
      const inserted = await sql<{ key: unknown }>`
        insert into ${sql.id(name)} (${sql.join([keyColumn, ...columns].map((column) => sql.id(column)))})
        select * from ${this.source(columns, rows)} where true
        on conflict (${sql.id(keyColumn)}) do nothing
        returning cast(${sql.id(keyColumn)} as text) as key`.execute(tx);
      const made = new Set(
        (inserted.rows.length === rows.length ? rows : inserted.rows.map(({ key }) => [key])).map(([key]) => key),
      );
      created.push(...made);
      // Someone else has inserted these since the update.
      await this.update(tx, { columns, rows: rows.filter(([key]) => !made.has(key)) });
    }
    return created;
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
