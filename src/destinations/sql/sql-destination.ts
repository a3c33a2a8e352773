import type { Database } from '../../base/sql/database.js';
import type { JsonObject } from '../../base/values/json.js';
import type {
  Call,
  Destination,
  Finding,
  Target,
  Usage,
  WriteItem,
  WriteResult,
} from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { type Batch, keepsKey, nameOf, tableOf, toBatch } from './batch.js';
import type { Columns, Db, Engine } from './engine.js';
import { suggestsChangedTable, toWriteError } from './errors.js';
import { SqlFinder } from './finder.js';
import { inspect } from './inspect.js';
import { MatchIndexes } from './match-index.js';
import { postgres } from './postgres.js';
import { beforeCommit, type Progress, request } from './request.js';
import { fits, prepareTable } from './schema.js';
import { sqlite } from './sqlite.js';
import { Statements } from './statements.js';
import { writeRows } from './write-rows.js';

/** Most changes to a table make a statement fail and are seen at once. This bounds the others. */
const COLUMNS_TTL_MS = 5000;
const MAX_TRIES = 3;

export class SqlDestination implements Destination {
  readonly maxBatch = 200;
  readonly finder: SqlFinder;
  private readonly indexes: MatchIndexes;
  private readonly engine: Engine;
  private readonly known = new Map<string, { columns: Columns; expiresAt: number }>();

  /** `exists` is false while a statement would create the database. */
  constructor(
    private readonly database: Database<unknown>,
    exists: () => boolean,
  ) {
    this.engine = database.dialect === 'sqlite' ? sqlite : postgres;
    this.indexes = new MatchIndexes(this.engine, database);
    this.finder = new SqlFinder(this.engine, database, exists, this.indexes);
  }

  async write(target: Target, items: WriteItem[], call: Call): Promise<WriteResult[]> {
    const batch = toBatch(this.engine, target, items);
    const results = await request(call, async (progress) => {
      for (let tries = 1; ; tries++) {
        try {
          return await this.commit(batch, progress);
        } catch (error) {
          if (!suggestsChangedTable(error)) throw await this.withTakenField(error, batch, items, progress);
          if (tries === MAX_TRIES) throw error;
          this.known.delete(batch.table.name);
          progress.committing = false;
        }
      }
    });
    await this.indexes.catchUp(batch.table, this.known.get(batch.table.name)?.columns, call);
    return items.map(({ key }) => results.get(key) ?? { ok: true });
  }

  async read(target: Target, keys: string[], fields: string[], call: Call): Promise<Map<string, JsonObject>> {
    const { engine } = this;
    const { db } = this.database;
    const table = tableOf(engine, target);
    return request(call, async () =>
      new Statements(engine, table, await engine.describe(db, table.name)).read(db, keys, fields),
    );
  }

  inspect(target: Target, usage: Usage, call: Call): Promise<Finding[]> {
    return request(call, () => inspect(this.engine, this.database, target, usage));
  }

  close(): Promise<void> {
    return this.database.close();
  }

  private async withTakenField(
    error: unknown,
    batch: Batch,
    items: WriteItem[],
    progress: Progress,
  ): Promise<WriteError> {
    const { engine } = this;
    const failure = toWriteError(error, progress.committing);
    const [item] = items;
    if (!item || items.length > 1 || failure.details.category !== 'conflict') return failure;
    const fields = new Map(Object.keys(item.fields).map((field) => [nameOf(engine, field), field]));
    const written = [...fields.keys()].filter((column) => batch.kinds.has(column));
    const [column, another] = await engine.violated(this.database.db, batch.table.name, written, error);
    if (column === undefined || another !== undefined) return failure;
    return new WriteError(failure.kind, failure.message, { ...failure.details, takenField: fields.get(column) });
  }

  /** Changes to the table share the rows' transaction, so a refused value leaves no column behind. */
  private async commit(batch: Batch, progress: Progress): Promise<Map<string, WriteResult>> {
    const { engine, database } = this;
    const { name } = batch.table;
    const write = async (tx: Db, columns: Columns) => {
      const rows = () => writeRows(engine, tx, columns, batch);
      const results = await (engine.keepingKinds?.(tx, columns, batch, rows) ?? rows());
      beforeCommit(progress);
      return { columns, results };
    };
    const known = this.known.get(name);
    // A row's ID can depend on every column, so it is never worked out from an old description.
    const isByKey = batch.removals.length === 0 && batch.changes.every(keepsKey);
    if (known && isByKey && performance.now() < known.expiresAt && fits(engine, known.columns, batch)) {
      return (await database.db.transaction().execute((tx) => write(tx, known.columns))).results;
    }
    const { columns, results } = await database.locked(`table:${name}`, async (tx) =>
      write(tx, await prepareTable(engine, tx, batch)),
    );
    this.known.set(name, { columns, expiresAt: performance.now() + COLUMNS_TTL_MS });
    return results;
  }
}
