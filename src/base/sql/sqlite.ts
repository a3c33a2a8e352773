import { setImmediate } from 'node:timers/promises';
import { type Driver, Kysely, SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from 'kysely';
import type { Database } from './database.js';
import { Mutex } from './mutex.js';
import { SqliteConnection } from './sqlite-connection.js';

const YIELD_EVERY_MS = 4;

export function openSqlite<Schema>(path: string, timeoutMs: number): Database<Schema> {
  const db = new Kysely<Schema>({
    dialect: {
      createDriver: () => sqliteDriver(new SqliteConnection(path, timeoutMs), timeoutMs),
      createAdapter: () => new SqliteAdapter(),
      createQueryCompiler: () => new SqliteQueryCompiler(),
      createIntrospector: (kysely) => new SqliteIntrospector(kysely),
    },
  });
  return {
    dialect: 'sqlite',
    db,
    // Every transaction takes the file's one write lock, which covers all names.
    locked: (_lockName, work) => db.transaction().execute(work),
    close: () => db.destroy(),
  };
}

function sqliteDriver(connection: SqliteConnection, timeoutMs: number): Driver {
  const mutex = new Mutex();
  let yieldedAt = performance.now();
  return {
    init: async () => {},
    async acquireConnection() {
      await mutex.acquire(timeoutMs);
      // Statements are synchronous, so a queue of them would keep sockets and timers waiting until it is empty.
      if (performance.now() - yieldedAt > YIELD_EVERY_MS) {
        await setImmediate();
        yieldedAt = performance.now();
      }
      return connection;
    },
    releaseConnection: async () => mutex.release(),
    beginTransaction: () => connection.begin(),
    commitTransaction: () => connection.commit(),
    rollbackTransaction: async () => connection.rollback(),
    async destroy() {
      await mutex.acquire(timeoutMs);
      connection.close();
      mutex.release();
    },
  };
}
