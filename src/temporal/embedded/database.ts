import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { codeOf } from '../../base/errors.js';

export const DATABASE_FILE = 'temporal.db';
const MARKER_FILE = 'temporal.initialising';

/**
 * The server writes its schema only into a file that does not exist yet, and not in one transaction, so a kill during
 * the first start leaves a file that it can never use. Such a file is removed here; one without the marker never is.
 */
export function prepareDatabase(dataDir: string): void {
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  const database = join(dataDir, DATABASE_FILE);
  const marker = join(dataDir, MARKER_FILE);
  if (existsSync(database) && (!existsSync(marker) || hasBeenServed(database))) return;
  writeFileSync(marker, '', { flush: true });
  for (const suffix of ['-wal', '-shm', '-journal', '']) rmSync(database + suffix, { force: true });
}

export function markInitialised(dataDir: string): void {
  rmSync(join(dataDir, MARKER_FILE), { force: true });
}

/** Protects a backup restored beside a stale marker. The server records its cluster once the schema is complete. */
function hasBeenServed(path: string): boolean {
  const database = new Database(path);
  try {
    // A CHECK stands in for a query, because libsql keeps a file open after close() once a statement was prepared.
    database.exec(`
      PRAGMA busy_timeout = 5000;
      CREATE TEMP TABLE proof (clusters CHECK (clusters > 0));
      INSERT INTO proof SELECT count(*) FROM cluster_metadata_info`);
    return true;
  } catch (error) {
    // Any other failure proves nothing, so the file stays and the server gets to say what is wrong with it.
    return !/^SQLITE_(ERROR|CONSTRAINT)/.test(codeOf(error) ?? '');
  } finally {
    database.close();
  }
}
