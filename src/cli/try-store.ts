import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { DummyDriver, Kysely, SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from 'kysely';
import { messageOf, UserError } from '../base/errors.js';
import { type Database, openDatabase, sqlitePath } from '../base/sql/database.js';
import type { Config } from '../core/config/config.js';
import type { RecordRow } from '../core/records/row.js';
import { RecordTable } from '../store/records.js';
import type { Schema } from '../store/schema.js';
import { type Store, storeOn, storeUrl } from '../store/store.js';

const MATCHING_SINCE_VERSION = 3;

/** The store as it is, neither created nor migrated. Where there is none, every query finds nothing. */
export async function peekAtStore(config: Config, dataDir: string): Promise<Store & { version: number }> {
  const database = (await existingDatabase(config, dataDir)) ?? emptyDatabase();
  const store = storeOn(database, config.keyring);
  const { version } = (await store.db
    .selectFrom('hw_migrations')
    .select('version')
    .orderBy('version', 'desc')
    .executeTakeFirst()) ?? { version: 0 };
  const records = version < MATCHING_SINCE_VERSION ? new UnmatchedRecords(config.keyring) : store.records;
  return { ...store, records, version };
}

/** An older store has no index of match values or CRM IDs. The destination still tells whose a record is. */
class UnmatchedRecords extends RecordTable {
  override async holdersOf(): Promise<Map<string, string>> {
    return new Map();
  }

  override async withCrmIds(): Promise<RecordRow[]> {
    return [];
  }
}

async function existingDatabase(config: Config, dataDir: string): Promise<Database<Schema> | undefined> {
  const url = storeUrl(config, dataDir);
  const baseDir = dirname(config.file);
  const path = sqlitePath(url, baseDir);
  if (path !== undefined && !existsSync(path)) return undefined;
  const database = openDatabase<Schema>(url, { baseDir });
  try {
    await database.db.selectFrom('hw_records').select('id').limit(1).execute();
    return database;
  } catch (error) {
    await database.close();
    if (/no such table|"hw_records" does not exist/.test(messageOf(error))) return undefined;
    throw new UserError(`Cannot read the store: ${messageOf(error)}`);
  }
}

function emptyDatabase(): Database<Schema> {
  const db = new Kysely<Schema>({
    dialect: {
      createDriver: () => new DummyDriver(),
      createAdapter: () => new SqliteAdapter(),
      createQueryCompiler: () => new SqliteQueryCompiler(),
      createIntrospector: (kysely) => new SqliteIntrospector(kysely),
    },
  });
  return { dialect: 'sqlite', db, locked: (_name, work) => work(db), close: () => db.destroy() };
}
