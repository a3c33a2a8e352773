import { type RawBuilder, sql } from 'kysely';
import type { Database } from '../../base/sql/database.js';
import { digestOf } from '../../base/values/digest.js';
import type { Call, Finding } from '../../core/adapters/destination.js';
import { nameOf, type Table } from './batch.js';
import type { Columns, Db, Engine } from './engine.js';
import { matchExpression } from './match-values.js';
import { request } from './request.js';

const RECHECK_MS = 10 * 60_000;

/** A write is not told which columns are matched on, so look-ups leave a note for it. */
export class MatchIndexes {
  /** By table and column, when the index is next seen to. */
  private readonly dueAt = new Map<string, Map<string, number>>();

  constructor(
    private readonly engine: Engine,
    private readonly database: Database<unknown>,
  ) {}

  note(table: Table, column: string): void {
    const due = this.dueAt.get(table.name) ?? new Map<string, number>();
    this.dueAt.set(table.name, due.set(column, due.get(column) ?? 0));
  }

  async catchUp(table: Table, columns: Columns | undefined, call: Call): Promise<void> {
    const { engine, database } = this;
    const due = this.dueAt.get(table.name);
    if (!due || !columns || !isOwnTable(engine, table, columns)) return;
    for (const [column, at] of due) {
      if (performance.now() < at || !columns.has(engine.identity(column))) continue;
      due.set(column, performance.now() + RECHECK_MS);
      // The rows have landed, and look-ups work without the index. `check --live` reports one that is missing.
      await createIndex(engine, database, table, column, call).catch(() => {});
    }
  }
}

export async function indexFindings(
  engine: Engine,
  database: Database<unknown>,
  table: Table,
  columns: Columns,
  fields: string[],
): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const column of fields.map((field) => nameOf(engine, field))) {
    if (!columns.has(engine.identity(column))) continue;
    if (await engine.hasIndex(database.db, table.name, indexName(engine, table, column))) continue;
    const statement = definition(engine, table, column).compile(database.db).sql;
    const problem = `Each look-up by "${column}" reads all of table "${table.name}". Give it an index: ${statement};`;
    const fix = async (call: Call) => {
      await createIndex(engine, database, table, column, call);
      return `Indexed column "${column}" of table "${table.name}".`;
    };
    findings.push({ problem, isWarning: true, ...(isOwnTable(engine, table, columns) ? { fix } : {}) });
  }
  return findings;
}

/** An index on a text column has lost its cast to text, and so would not outlast a change of the column's type. */
export async function reindexing(
  engine: Engine,
  tx: Db,
  table: Table,
  column: string,
  change: () => Promise<unknown>,
): Promise<void> {
  const index = indexName(engine, table, column);
  const isIndexed = await engine.hasIndex(tx, table.name, index);
  if (isIndexed) await sql`drop index ${sql.id(index)}`.execute(tx);
  await change();
  if (isIndexed) await definition(engine, table, column).execute(tx);
}

/** The columns that Hookwell adds have a mark on PostgreSQL, and no type on SQLite. */
function isOwnTable(engine: Engine, table: Table, columns: Columns): boolean {
  const key = columns.get(engine.identity(table.keyColumn));
  if (!key?.primary || !key.notNull || key.type.toLowerCase() !== 'text') return false;
  return [...columns.values()].every(
    (column) => column === key || column.kind !== undefined || column.isDeclared || column.type === '',
  );
}

function createIndex(
  engine: Engine,
  database: Database<unknown>,
  table: Table,
  column: string,
  call: Call,
): Promise<void> {
  return request(call, () =>
    database.locked(`table:${table.name}`, async (tx) => {
      if (await engine.hasIndex(tx, table.name, indexName(engine, table, column))) return;
      await definition(engine, table, column).execute(tx);
    }),
  );
}

function indexName(engine: Engine, table: Table, column: string): string {
  return `hookwell_match_${digestOf([engine.identity(table.name), engine.identity(column)]).slice(0, 16)}`;
}

function definition(engine: Engine, table: Table, column: string): RawBuilder<unknown> {
  const index = sql.id(indexName(engine, table, column));
  return sql`create index ${index} on ${sql.id(table.name)} (${matchExpression(engine, column)})`;
}
