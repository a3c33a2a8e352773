import { type RawBuilder, sql } from 'kysely';
import { type Db, type Engine, type ForeignKey, type TableName, tableId } from './engine.js';
import { allEqual, anyOf } from './rows.js';

/** Every row of `table` whose `columns` hold `from` gets `to`. */
export interface Move {
  table: TableName;
  columns: string[];
  from: unknown[];
  to: unknown[];
}

/** The foreign keys of a database, each table's read once. For one request only. */
export class ForeignKeys {
  private readonly known = new Map<string, ForeignKey[]>();

  constructor(
    private readonly engine: Engine,
    private readonly db: Db,
  ) {}

  identity({ schema, name }: TableName): string {
    return `${schema ?? ''}\0${this.engine.identity(name)}`;
  }

  async to(table: TableName): Promise<ForeignKey[]> {
    const keys = this.known.get(this.identity(table)) ?? (await this.engine.references(this.db, table));
    this.known.set(this.identity(table), keys);
    return keys;
  }

  /** For each foreign key that points at all of `columns`, the child's columns that stand for them. */
  async followers(table: TableName, columns: string[]): Promise<Pick<Move, 'table' | 'columns'>[]> {
    const { identity } = this.engine;
    return (await this.to(table)).flatMap((key) => {
      const parents = key.parentColumns.map(identity);
      const own = columns.flatMap((column) => key.columns[parents.indexOf(identity(column))] ?? []);
      return own.length === columns.length ? [{ table: key.child, columns: own }] : [];
    });
  }

  /** Makes the moves, and carries along whatever points at the moved values, at any depth. */
  async move(moves: Move[]): Promise<void> {
    const seen = new Set<string>();
    const byTable = new Map<string, { table: TableName; moves: Move[] }>();
    const visit = async (move: Move) => {
      const table = this.identity(move.table);
      const signature = JSON.stringify([table, move.columns.map(this.engine.identity), move.from]);
      if (seen.has(signature)) return;
      seen.add(signature);
      for (const follower of await this.followers(move.table, move.columns)) await visit({ ...move, ...follower });
      // A table goes after its children, or its ON UPDATE SET NULL would reach them first.
      const earlier = byTable.get(table)?.moves ?? [];
      byTable.delete(table);
      byTable.set(table, { table: move.table, moves: [...earlier, move] });
    };
    for (const move of moves) await visit(move);
    if (byTable.size > 0) await this.engine.updateTogether(this.db, [...byTable.values()].map(updateOf));
  }
}

/** One update for a table, because PostgreSQL changes a row only once in a statement. */
function updateOf({ table, moves }: { table: TableName; moves: Move[] }): RawBuilder<unknown> {
  const changes = [...new Set(moves.flatMap(({ columns }) => columns))].map((column) => {
    const cases = moves
      .filter(({ columns }) => columns.includes(column))
      .map(({ columns, from, to }) => sql`when ${allEqual(columns, from)} then ${to[columns.indexOf(column)]}`);
    return sql`${sql.id(column)} = case ${sql.join(cases, sql` `)} else ${sql.id(column)} end`;
  });
  const affected = anyOf(moves.map(({ columns, from }) => allEqual(columns, from)));
  return sql`update ${tableId(table)} set ${sql.join(changes)} where ${affected}`;
}
