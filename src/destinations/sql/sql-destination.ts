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
import { type Batch, tableOf, toBatch } from './batch.js';
import type { Columns, Db, Engine } from './engine.js';
import { suggestsChangedTable, toWriteError } from './errors.js';
import { inspect } from './inspect.js';
import { postgres } from './postgres.js';
import { fits, prepareTable } from './schema.js';
import { sqlite } from './sqlite.js';
import { Statements } from './statements.js';

/** Most changes to a table make a statement fail and are seen at once. This bounds the others. */
const COLUMNS_TTL_MS = 5000;
const MAX_TRIES = 3;

interface Progress {
  signal: AbortSignal;
  committing: boolean;
}

export class SqlDestination implements Destination {
  readonly maxBatch = 200;
  private readonly engine: Engine;
  private readonly known = new Map<string, { columns: Columns; expiresAt: number }>();

  constructor(private readonly database: Database<unknown>) {
    this.engine = database.dialect === 'sqlite' ? sqlite : postgres;
  }

  async write(target: Target, items: WriteItem[], call: Call): Promise<WriteResult[]> {
    const batch = toBatch(this.engine, target, items);
    await request(call, async (progress) => {
      for (let tries = 1; ; tries++) {
        try {
          return await this.commit(batch, progress);
        } catch (error) {
          if (tries === MAX_TRIES || !suggestsChangedTable(error)) throw error;
          this.known.delete(batch.table.name);
          progress.committing = false;
        }
      }
    });
    return items.map(() => ({ ok: true }));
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
    return request(call, () => inspect(this.engine, this.database.db, target, usage));
  }

  close(): Promise<void> {
    return this.database.close();
  }

  /** Changes to the table share the rows' transaction, so a refused value leaves no column behind. */
  private async commit(batch: Batch, progress: Progress): Promise<void> {
    const { engine, database } = this;
    const { name } = batch.table;
    const writeRows = async (tx: Db, columns: Columns) => {
      await new Statements(engine, batch.table, columns).write(tx, batch);
      // Past the deadline, the record's lease may belong to another writer.
      progress.signal.throwIfAborted();
      progress.committing = true;
      return columns;
    };
    const known = this.known.get(name);
    if (known && performance.now() < known.expiresAt && fits(engine, known.columns, batch)) {
      await database.db.transaction().execute((tx) => writeRows(tx, known.columns));
      return;
    }
    const columns = await database.locked(`table:${name}`, async (tx) =>
      writeRows(tx, await prepareTable(engine, tx, batch)),
    );
    this.known.set(name, { columns, expiresAt: performance.now() + COLUMNS_TTL_MS });
  }
}

/** Answers at the deadline even while a statement is still waiting. */
function request<T>(call: Call, work: (progress: Progress) => Promise<T>): Promise<T> {
  return call(
    (signal) =>
      new Promise<T>((resolve, reject) => {
        const progress = { signal, committing: false };
        const fail = (error: unknown) => reject(toWriteError(error, progress.committing));
        const abort = () => fail(new Error('The database did not finish within the timeout'));
        if (signal.aborted) return abort();
        signal.addEventListener('abort', abort, { once: true });
        work(progress)
          .then(resolve, fail)
          .finally(() => signal.removeEventListener('abort', abort));
      }),
  );
}
