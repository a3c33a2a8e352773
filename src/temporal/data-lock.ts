import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import Database from 'libsql';
import { codeOf, messageOf, UserError } from '../base/errors.js';

// A connection that is garbage collected gives up its lock.
const held = new Set<Database.Database>();

/**
 * Creates the folder, claims it for this process and returns the function that releases it.
 * The claim is SQLite's file lock, which the OS drops however the process ends, so it is never stale.
 */
export function lockDataDir(dataDir: string): () => void {
  const folder = resolve(dataDir);
  let lock: Database.Database | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    lock = new Database(join(folder, 'lock'));
    // The wait covers a predecessor that was killed a moment ago and is still being torn down.
    lock.exec('PRAGMA busy_timeout = 1000; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
  } catch (error) {
    lock?.close();
    throw new UserError(
      codeOf(error) === 'SQLITE_BUSY'
        ? `Another Hookwell process is using ${folder}. Stop it, or choose another folder with --data.`
        : `Cannot use ${folder} as the data folder (--data): ${messageOf(error)}`,
    );
  }
  held.add(lock);
  return () => {
    if (held.delete(lock)) lock.close();
  };
}
