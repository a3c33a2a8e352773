import type { Dependent, Found, Target } from '../../core/adapters/destination.js';
import { type Table, tableOf } from './batch.js';
import { chunksOf, type Db, type Engine, type ForeignKey, labelOf, type TableName } from './engine.js';
import { ForeignKeys } from './foreign-keys.js';
import { allEqual, anyOf, MAX_TERMS, type Row, Rows } from './rows.js';

/** A table on the way of a cascade. */
interface Stop {
  rows: Rows;
  cascades: ForeignKey[];
  /** The records that live in it. */
  homes: { record: string; keyColumn: string }[];
}

export async function dependents(
  engine: Engine,
  db: Db,
  table: Table,
  records: Found[],
  targets: Target[],
): Promise<Map<string, Dependent[]>> {
  const foreignKeys = new ForeignKeys(engine, db);
  const stops = new Map<string, Stop>();
  const stopAt = async (name: TableName): Promise<Stop> => {
    const identity = foreignKeys.identity(name);
    const known = stops.get(identity);
    if (known) return known;
    const cascades = (await foreignKeys.to(name)).filter((key) => key.cascades);
    const homes = targets
      .map((target) => ({ record: target.record, ...tableOf(engine, target) }))
      .filter((home) => foreignKeys.identity(home) === identity);
    const values = [...cascades.flatMap((key) => key.parentColumns), ...homes.map((home) => home.keyColumn)];
    const rows = new Rows(
      engine,
      db,
      identity === foreignKeys.identity(table) ? table : name,
      await engine.describe(db, name.name, name.schema),
      { values },
    );
    const stop = { rows, cascades, homes };
    stops.set(identity, stop);
    return stop;
  };

  const result = new Map<string, Dependent[]>();
  const start = await stopAt(table);
  if (start.cascades.length === 0) return result;
  for (const root of await start.rows.byId(records.map(({ id }) => id))) {
    const found: Dependent[] = [];
    const seen = new Set([`${foreignKeys.identity(table)}\0${root.id}`]);
    const queue: [Stop, Row[]][] = [[start, [root]]];
    for (const [parent, parents] of queue) {
      for (const { child, columns, parentColumns } of parent.cascades) {
        const stop = await stopAt(child);
        const mark = ({ id }: Row) => `${foreignKeys.identity(child)}\0${id}`;
        for (const chunk of chunksOf(parents, MAX_TERMS)) {
          const pointing = anyOf(chunk.map((row) => allEqual(columns, parent.rows.valuesOf(row, parentColumns))));
          const children = (await stop.rows.where(pointing)).filter((row) => !seen.has(mark(row)));
          for (const row of children) {
            seen.add(mark(row));
            found.push({ object: labelOf(child), ...knownAs(stop, row) });
          }
          queue.push([stop, children]);
        }
      }
    }
    if (found.length > 0) result.set(root.id, found);
  }
  return result;
}

function knownAs({ rows, homes }: Stop, row: Row): Pick<Dependent, 'known'> {
  for (const { record, keyColumn } of homes) {
    const key = String(rows.valuesOf(row, [keyColumn])[0] ?? '');
    if (key !== '') return { known: { record, key } };
  }
  return {};
}
