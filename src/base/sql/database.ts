import { resolve } from 'node:path';
import type { Kysely } from 'kysely';
import { z } from 'zod';
import { UserError } from '../errors.js';
import { openPostgres } from './postgres.js';
import { openSqlite } from './sqlite.js';

export interface Database<Schema> {
  readonly dialect: 'sqlite' | 'postgres';
  readonly db: Kysely<Schema>;
  /**
   * Runs `work` in a transaction that excludes every other of that name, in any process. `work` must use `tx` and
   * never `db`: on SQLite the transaction holds the only connection.
   */
  locked<T>(lockName: string, work: (tx: Kysely<Schema>) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

export interface DatabaseOptions {
  /** The folder against which a relative SQLite path is resolved. */
  baseDir: string;
  /** The longest wait for a connection or a lock and, on PostgreSQL, for a statement. */
  timeoutMs?: number;
}

/** Long enough to outlast a lock that a frozen process holds on PostgreSQL. */
const DEFAULT_TIMEOUT_MS = 15_000;
const SQLITE_PREFIX = 'sqlite:';
const URL_RULE = 'must be sqlite:PATH or postgres://USER:PASSWORD@HOST/DATABASE, with the password percent-encoded';

/** For the config schema. Its message never quotes the URL, which may hold a password. */
export const databaseUrl = z.string().trim().refine(isDatabaseUrl, URL_RULE);

/** Nothing is created or connected until the first statement. */
export function openDatabase<Schema>(url: string, options: DatabaseOptions): Database<Schema> {
  if (!isDatabaseUrl(url)) throw new UserError(`The database URL ${URL_RULE}`);
  const timeoutMs = options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  const path = sqlitePath(url, options.baseDir);
  return path === undefined ? openPostgres(url, timeoutMs) : openSqlite(path, timeoutMs);
}

/** Undefined for a PostgreSQL URL. */
export function sqlitePath(url: string, baseDir: string): string | undefined {
  return url.startsWith(SQLITE_PREFIX) ? resolve(baseDir, url.slice(SQLITE_PREFIX.length)) : undefined;
}

function isDatabaseUrl(url: string): boolean {
  if (url.startsWith(SQLITE_PREFIX)) return url.length > SQLITE_PREFIX.length;
  // A bare "/", "?" or "#" in a password would turn a part of it into the host or database name, which errors quote.
  const cutPassword = /^[^/]*\/\/[^/?#]*(\/[^?]*|\?[^=]*|#.*)@/.test(url);
  // The host may be left out, for a Unix socket.
  return /^postgres(ql)?:\/\//.test(url) && !cutPassword && URL.canParse(url.replace('@/', '@localhost/'));
}
