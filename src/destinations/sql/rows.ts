import { type RawBuilder, sql } from 'kysely';
import type { JsonObject } from '../../base/values/json.js';
import { isStorable, nameOf } from './batch.js';
import {
  type Column,
  type Columns,
  chunksOf,
  type Db,
  type Engine,
  fromBatch,
  type TableName,
  tableId,
} from './engine.js';
import { keyId, keyIn, positionId, positionIn, primaryKeyId, primaryKeyIn, textOf } from './row-id.js';

/** Keeps a statement within SQLite's limits on parameters and on the depth of an expression. */
export const MAX_TERMS = 400;

type Sql = RawBuilder<unknown>;

export interface Row {
  id: string;
  key: string | null;
  fields: JsonObject;
  /** `Engine.exact` values, by the column's identity. */
  values: Map<string, unknown>;
  /** A condition that only this row meets, while it is locked. */
  address: Sql;
}

export interface Wanted {
  fields?: string[];
  /** Columns whose exact values are needed. */
  values?: string[];
  locks?: boolean;
}

export const allEqual = (columns: string[], values: unknown[]): Sql =>
  sql`(${sql.join(
    columns.map((column, index) => sql`${sql.id(column)} = ${values[index]}`),
    sql` and `,
  )})`;

export const anyOf = (conditions: Sql[]): Sql => sql.join(conditions, sql` or `);

/** Reads the rows of one table, as it was last described, and gives each its ID. */
export class Rows {
  private readonly key: Column | undefined;
  private readonly primary: Column[];
  /** SQLite allows nulls in most primary keys. */
  private readonly needsPosition: boolean;
  private readonly exact: Column[];

  constructor(
    private readonly engine: Engine,
    private readonly db: Db,
    private readonly table: TableName & { keyColumn?: string },
    private readonly columns: Columns,
    private readonly wanted: Wanted = {},
  ) {
    const all = [...columns.values()];
    const asked = new Set(wanted.values?.map((name) => this.column(name)));
    this.key = table.keyColumn === undefined ? undefined : this.column(table.keyColumn);
    this.primary = all.filter(({ primary }) => primary);
    this.needsPosition = this.primary.length === 0 || this.primary.some(({ notNull }) => !notNull);
    this.exact = all.filter(
      (column) => this.needsPosition || column.primary || column === this.key || asked.has(column),
    );
  }

  column(name: string): Column | undefined {
    return this.columns.get(this.engine.identity(name));
  }

  valuesOf(row: Row, columns: string[]): unknown[] {
    return columns.map((name) => row.values.get(this.engine.identity(name)) ?? null);
  }

  async where(condition: Sql): Promise<Row[]> {
    return (await this.select(sql`where ${condition}`, sql`null`)).map(([, row]) => row);
  }

  /** Each row with the key that found it. */
  async byKey(keys: string[]): Promise<[string, Row][]> {
    return this.key
      ? this.lookUp(
          [this.key],
          keys.map((key) => [key, [key]]),
        )
      : [];
  }

  async byId(ids: string[]): Promise<Row[]> {
    if (this.columns.size === 0) return [];
    const primaryKeys = ids.flatMap((id): [string, string[]][] => {
      const texts = primaryKeyIn(id, this.primary.length);
      return texts ? [[id, texts]] : [];
    });
    const rows = (await this.lookUp(this.primary, primaryKeys)).map(([, row]) => row);
    if (this.needsPosition) {
      rows.push(...(await this.byKey(ids.flatMap((id) => keyIn(id) ?? []))).map(([, row]) => row));
      for (const positions of chunksOf(
        ids.flatMap((id) => positionIn(id) ?? []),
        MAX_TERMS,
      )) {
        rows.push(...(await this.where(anyOf(positions.map(this.engine.position.is)))));
      }
    }
    const asked = new Set(ids);
    return rows.filter(({ id }) => asked.has(id));
  }

  /** Returns the row as it is afterwards, or nothing when it was not changed. */
  async update(row: Row, changes: Sql[], from?: Sql): Promise<Row | undefined> {
    const { rows } = await sql<Record<string, unknown>>`
      update ${tableId(this.table)} set ${sql.join(changes)} ${from ? sql`from ${from}` : sql``}
      where ${row.address} returning ${this.projection()}`.execute(this.db);
    return rows[0] && this.toRow(rows[0]);
  }

  async delete(row: Row): Promise<boolean> {
    const { rows } = await sql`delete from ${tableId(this.table)} where ${row.address} returning 1`.execute(this.db);
    return rows.length > 0;
  }

  private async lookUp(columns: Column[], inputs: [label: string, texts: string[]][]): Promise<[string, Row][]> {
    const comparisons = columns.map((column) => this.engine.compare(this.ref(column), column.type));
    const candidates = inputs
      .filter(([, texts]) => texts.every(isStorable))
      .flatMap(([label, texts]) =>
        comparisons.reduce<unknown[][]>(
          (starts, { spellings }, at) =>
            starts.flatMap((start) => spellings(texts[at] ?? '').map((value) => [...start, value])),
          [[label]],
        ),
      );
    const types = ['text', ...comparisons.map(({ type }) => type)];
    const equal = comparisons.map(({ stored }, at) => sql`${stored} = ${fromBatch(at + 1)}`);
    const found = new Map<string, [string, Row]>();
    for (const chunk of chunksOf(candidates, MAX_TERMS)) {
      const join = sql`join ${this.engine.batch(types, chunk)} on ${sql.join(equal, sql` and `)}`;
      for (const [label, row] of await this.select(join, fromBatch(0))) found.set(`${label}\0${row.id}`, [label, row]);
    }
    return [...found.values()];
  }

  private async select(rest: Sql, label: Sql): Promise<[string, Row][]> {
    const { rows } = await sql<Record<string, unknown>>`
      select ${label} as label, ${this.projection()} from ${tableId(this.table)} ${rest}
      ${this.wanted.locks ? this.engine.lock(this.table.name) : sql``}`.execute(this.db);
    return rows.map((row) => [String(row.label), this.toRow(row)]);
  }

  private projection(): Sql {
    const { engine } = this;
    const fields = (this.wanted.fields ?? []).map((field, index) => {
      const column = this.column(nameOf(engine, field));
      return sql`${column ? engine.readable(this.ref(column)) : sql`null`} as ${sql.id(`f${index}`)}`;
    });
    const values = this.exact.map((column, index) => sql`${engine.exact(this.ref(column))} as ${sql.id(`v${index}`)}`);
    return sql.join([
      sql`${this.needsPosition ? engine.position.of(this.table.name) : sql`null`} as place`,
      ...fields,
      ...values,
    ]);
  }

  private toRow(result: Record<string, unknown>): Row {
    const { engine, primary } = this;
    const values = new Map(this.exact.map(({ name }, index) => [engine.identity(name), result[`v${index}`] ?? null]));
    const stored = ({ name }: Column) => values.get(engine.identity(name)) ?? null;
    const addressBy = (columns: Column[]) =>
      sql.join(
        columns.map((column) => sql`${this.ref(column)} = ${stored(column)}`),
        sql` and `,
      );
    const key = (this.key && textOf(stored(this.key) ?? '')) || null;
    const fields = Object.fromEntries(
      (this.wanted.fields ?? []).map((field, index) => [field, engine.decode(result[`f${index}`])]),
    );
    if (primary.length > 0 && primary.every((column) => stored(column) !== null)) {
      return { id: primaryKeyId(primary.map(stored)), key, fields, values, address: addressBy(primary) };
    }
    const position = String(result.place);
    // On PostgreSQL any update moves the row, so a unique value is the better address.
    const unique = this.exact.find((column) => column.unique && stored(column) !== null);
    const id = key !== null && this.key?.unique ? keyId(key) : positionId(position, values);
    return { id, key, fields, values, address: unique ? addressBy([unique]) : engine.position.is(position) };
  }

  private ref({ name }: Column): Sql {
    return sql.id(this.table.name, name);
  }
}
