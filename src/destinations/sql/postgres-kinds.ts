import { type RawBuilder, sql } from 'kysely';
import { codeOf } from '../../base/errors.js';
import type { Batch, Table } from './batch.js';
import { type ColumnKind, kindOf } from './column-kind.js';
import type { Columns, Db, Engine } from './engine.js';
import { relationOf } from './postgres-catalog.js';

/**
 * A value that is overwritten in one order of events is stale in another, and never arrives. So a column's type must
 * follow from the values that it holds now, and go back from text when the odd ones have gone. Text does not show
 * whether 9 was a number, so this table lists the cells of text columns that are not strings, by digests.
 */
const KINDS = 'hookwell_kinds';
const kinds = sql.id(KINDS);
/** A missing right, or a view, default or constraint that needs the present type. */
const OBSTACLE = /^(42|0A|2B|22|23)...$/;

type Sql = RawBuilder<unknown>;

/** Notes that all values of a column that has just become text are of one kind. */
export async function rememberKind(tx: Db, table: Table, column: string, kind: ColumnKind): Promise<void> {
  if (await canList(tx, true)) await new Cells(tx, table, column).list(kind, sql`true`);
}

/** Runs `write`, and then gives each text column whose values are all of another kind that kind's type. */
export async function keepingKinds<T>(
  engine: Engine,
  tx: Db,
  columns: Columns,
  batch: Batch,
  write: () => Promise<T>,
): Promise<T> {
  const { table } = batch;
  const gettingOthers = [...batch.kinds.keys()].filter(
    (name) => columns.get(name)?.kind && [...kindsWritten(batch, name).values()].some(isListed),
  );
  // Another writer may have changed a type since `columns` were described.
  const now = gettingOthers.length > 0 ? await engine.describe(tx, table.name) : columns;
  const mixing = gettingOthers.filter((name) => now.get(name)?.kind === 'text');
  if (!(await canList(tx, mixing.length > 0))) return write();
  const listed = await listedColumns(tx, table);
  const names = [...new Set([...listed, ...mixing])];
  if (names.length === 0) return write();

  // Two writers that each replace one of the last two strings would each still see the other.
  await sql`select pg_advisory_xact_lock(hashtext(${KINDS}), hashtext(${table.name}))`.execute(tx);
  const due: string[] = [];
  for (const name of names) {
    const written = kindsWritten(batch, name);
    const before = await new Cells(tx, table, name).kindsOf([...written.keys()]);
    if (!listed.includes(name) || before.some(({ key, kind }) => written.get(key) !== kind)) due.push(name);
  }
  const result = await write();
  for (const name of names) await new Cells(tx, table, name).follow(batch);
  for (const name of due) await narrow(engine, tx, table, name);
  return result;
}

const isListed = (kind: ColumnKind): boolean => kind !== 'text' && kind !== 'untyped';

/** By the key that each row had before the batch. */
function kindsWritten({ upserts, changes, deletes }: Batch, column: string): Map<string, ColumnKind> {
  const written = new Map<string, ColumnKind>(deletes.map((key) => [key, 'untyped']));
  for (const { columns, rows } of upserts) {
    const at = columns.indexOf(column);
    if (at >= 0) for (const row of rows) written.set(String(row[0]), kindOf(row[at + 1] ?? null));
  }
  for (const { key, existing, cells } of changes)
    for (const [name, value] of cells) if (name === column) written.set(existing.key ?? key, kindOf(value));
  return written;
}

async function narrow(engine: Engine, tx: Db, table: Table, column: string): Promise<void> {
  const cells = new Cells(tx, table, column);
  const kind = await cells.onlyKind();
  if (!kind || !isListed(kind) || (await engine.describe(tx, table.name)).get(column)?.kind !== 'text') return;
  await ifAllowed(tx, async () => {
    await sql`lock table ${sql.id(table.name)}`.execute(tx);
    if ((await cells.onlyKind()) !== kind) return;
    await engine.changeKind?.(tx, table, column, 'text', kind);
    await cells.forget(sql`true`);
  });
}

async function canList(tx: Db, creates: boolean): Promise<boolean> {
  const { rows } = await sql<{ allowed: boolean | null }>`
    select bool_and(has_table_privilege(${relationOf({ name: KINDS })}, privilege)) as allowed
    from unnest(array['select', 'insert', 'update', 'delete']) as privilege`.execute(tx);
  const allowed = rows[0]?.allowed ?? null;
  if (allowed !== null || !creates) return allowed === true;
  await sql`select pg_advisory_xact_lock(hashtext(${KINDS}), 0)`.execute(tx);
  return ifAllowed(tx, () =>
    sql`create table if not exists ${kinds} (
      table_name text, column_name text, key_digest text, value_digest text not null, kind text not null,
      primary key (table_name, column_name, key_digest))`.execute(tx),
  );
}

async function listedColumns(tx: Db, table: Table): Promise<string[]> {
  const { rows } = await sql<{ name: string }>`
    select attname as name from pg_attribute, lateral (
      select 1 from ${kinds} where table_name = ${table.name} and column_name = attname::text collate "default" limit 1
    ) listed where attrelid = ${relationOf(table)} and not attisdropped`.execute(tx);
  return rows.map(({ name }) => name);
}

/** Text holds every value, so the write goes on without a step that the database does not allow. */
async function ifAllowed(tx: Db, step: () => Promise<unknown>): Promise<boolean> {
  await sql`savepoint hookwell_step`.execute(tx);
  try {
    await step();
    return true;
  } catch (error) {
    if (!OBSTACLE.test(codeOf(error) ?? '')) throw error;
    await sql`rollback to savepoint hookwell_step`.execute(tx);
    return false;
  }
}

/** The cells of one column. One that is not listed, or that somebody has edited since, counts as a string. */
class Cells {
  private readonly key: Sql;
  private readonly value: Sql;
  private readonly own: Sql;

  constructor(
    private readonly tx: Db,
    private readonly table: Table,
    private readonly column: string,
  ) {
    this.key = sql`${sql.id('t', table.keyColumn)}::text`;
    this.value = sql`${sql.id('t', column)}::text`;
    this.own = sql`k.table_name = ${table.name} and k.column_name = ${column}`;
  }

  kindsOf(keys: string[]): Promise<{ key: string; kind: ColumnKind }[]> {
    return this.select(sql`${this.key} = any(${keys})`, keys.length);
  }

  /** Undefined when the column has no values, or several kinds. */
  async onlyKind(): Promise<ColumnKind | undefined> {
    const [first] = await this.select(sql`true`, 1);
    const [other] = first ? await this.select(sql`coalesce(k.kind, 'text') <> ${first.kind}`, 1) : [];
    return other ? undefined : first?.kind;
  }

  /** Brings the list up to date with a batch that has been written. */
  async follow(batch: Batch): Promise<void> {
    const written = kindsWritten(batch, this.column);
    const moves = new Map(
      batch.changes.flatMap(({ key, existing }): [string, string][] =>
        existing.keyChange === 'set' && existing.key !== null && existing.key !== key ? [[existing.key, key]] : [],
      ),
    );
    const gone = [...written.keys(), ...moves.values()];
    await this.forget(sql`key_digest = any(array(select md5(key) from unnest(${gone}::text[]) as key))`);
    for (const [from, to] of moves)
      await sql`update ${kinds} k set key_digest = md5(${to}) where ${this.own} and key_digest = md5(${from})`.execute(
        this.tx,
      );
    for (const kind of new Set([...written.values()].filter(isListed))) {
      const keys = [...written].flatMap(([key, one]) => (one === kind ? (moves.get(key) ?? key) : []));
      await this.list(kind, sql`${this.key} = any(${keys})`);
    }
  }

  async list(kind: ColumnKind, where: Sql): Promise<void> {
    await sql`
      insert into ${kinds}
      select ${this.table.name}, ${this.column}, md5(${this.key}), md5(${this.value}), ${kind}
      from ${sql.id(this.table.name)} t where ${this.key} is not null and ${this.value} is not null and ${where}
      on conflict (table_name, column_name, key_digest)
      do update set value_digest = excluded.value_digest, kind = excluded.kind`.execute(this.tx);
  }

  async forget(where: Sql): Promise<void> {
    await sql`delete from ${kinds} k where ${this.own} and ${where}`.execute(this.tx);
  }

  private async select(where: Sql, limit: number): Promise<{ key: string; kind: ColumnKind }[]> {
    const { rows } = await sql<{ key: string; kind: ColumnKind }>`
      select ${this.key} as key, coalesce(k.kind, 'text') as kind from ${sql.id(this.table.name)} t
      left join ${kinds} k on ${this.own} and k.key_digest = md5(${this.key}) and k.value_digest = md5(${this.value})
      where ${this.value} is not null and ${where} limit ${limit}`.execute(this.tx);
    return rows;
  }
}
