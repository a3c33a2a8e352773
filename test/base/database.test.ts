import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { sql } from 'kysely';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../src/base/sql/database.js';
import { startPostgres } from '../support/postgres.js';

const baseDir = mkdtempSync(join(tmpdir(), 'hookwell-database-'));
const postgres = await startPostgres();
let files = 0;
afterAll(async () => {
  await postgres.stop();
  rmSync(baseDir, { recursive: true });
});

function open(url, timeoutMs?) {
  const database = openDatabase(url, { baseDir, timeoutMs });
  onTestFinished(() => database.close());
  return database;
}
const rows = async (db, text) => (await sql.raw(text).execute(db)).rows;

/** Takes a lock, and holds it until the returned function is called. */
function hold(database, name): Promise<() => Promise<unknown>> {
  return new Promise((held, failed) => {
    const done = database.locked(name, async (tx) => {
      await new Promise((release) => held(() => Promise.all([release(), done])));
      await rows(tx, 'select 1');
    });
    done.catch(failed);
  });
}

describe.each(['sqlite', 'postgres'])('%s', (dialect) => {
  const newUrl = async () => (dialect === 'sqlite' ? `sqlite:${++files}.db` : postgres.createDatabase());

  test('bytes, integers and fractions come back as they went in', async () => {
    const { db } = open(await newUrl());
    await rows(db, `create table t (b ${dialect === 'sqlite' ? 'blob' : 'bytea'}, n bigint, f float8, s text)`);
    const stored = [
      { b: Buffer.from([0, 255]), n: 2 ** 53 - 1, f: 0.1, s: 7 },
      { b: Buffer.alloc(0), n: 9007199254740993n, f: null, s: '007' },
    ];
    await db.insertInto('t').values(stored).execute();
    expect(await rows(db, 'select * from t order by n')).toEqual([
      { ...stored[0], s: '7' },
      { ...stored[1], n: '9007199254740993' },
    ]);
    expect((await db.deleteFrom('t').where('b', '=', stored[0].b).executeTakeFirst()).numDeletedRows).toBe(1n);
  });

  test('connections that start together on a new database lose no update under a lock', async () => {
    const url = await newUrl();
    const databases = [open(url), open(url), open(url)];
    const increment = async (tx) => {
      await rows(tx, 'create table if not exists t (n integer)');
      const seen = await rows(tx, 'select n from t');
      await new Promise(setImmediate);
      await tx.insertInto('t').values({ n: seen.length }).execute();
    };
    await Promise.all(Array.from({ length: 60 }, (_, i) => databases[i % 3].locked('counter', increment)));
    expect(await rows(databases[0].db, 'select count(distinct n) as n from t')).toEqual([{ n: 60 }]);
  });

  test('failed work is rolled back and frees the lock', async () => {
    const database = open(await newUrl());
    await rows(database.db, 'create table t (n integer primary key)');
    const twice = database.locked('a', async (tx) => {
      for (const n of [1, 1]) await tx.insertInto('t').values({ n }).execute();
    });
    await expect(twice).rejects.toThrow(/unique/i);
    expect(await database.locked('a', (tx) => rows(tx, 'select n from t'))).toEqual([]);
  });

  test('a wait for a lock ends at the timeout, and the connection still works', async () => {
    const url = await newUrl();
    const [holder, waiter] = [open(url), open(url, 500)];
    const release = await hold(holder, 'a');
    await expect(waiter.locked('a', async () => {})).rejects.toThrow(/locked|timeout/);
    await release();
    expect(await waiter.locked('a', async () => 'done')).toBe('done');
  });
});

describe('SQLite', () => {
  test('the file is made at first use: private, in WAL mode and fully synchronous', async () => {
    const { db } = open('sqlite:new/folder/a.db');
    const path = join(baseDir, 'new/folder/a.db');
    expect(existsSync(path)).toBe(false);
    await rows(db, 'create table t (n)');
    expect([path, `${path}-wal`].map((file) => statSync(file).mode & 0o777)).toEqual([0o600, 0o600]);
    expect(await rows(db, 'pragma journal_mode')).toEqual([{ journal_mode: 'wal' }]);
    expect(await rows(db, 'pragma synchronous')).toEqual([{ synchronous: 2 }]);
  });

  test.each(['delete', 'wal'])('statements wait for another process that locks a file in %s mode', async (mode) => {
    const path = join(baseDir, `busy-${mode}.db`);
    const script = `const db = new (require('libsql'))(process.argv[1], { timeout: 10000 });
      db.exec('pragma journal_mode = ${mode}'); db.exec('create table t (n); begin exclusive; insert into t values (1)');
      console.log('held'); process.stdin.on('end', () => db.exec('commit')).resume();`;
    const child = spawn(process.execPath, ['-e', script, path], { stdio: ['pipe', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill());
    await once(child.stdout, 'data');
    const { db } = open(`sqlite:${path}`);
    const written = rows(db, 'insert into t values (2) returning n');
    // Only a running event loop can tell the other process to let go.
    setTimeout(() => child.stdin.end(), 50);
    expect(await written).toEqual([{ n: 2 }]);
    expect(await rows(db, 'select n from t')).toEqual([{ n: 1 }, { n: 2 }]);
  });

  test('a boolean is bound as an integer, and an object is an error', async () => {
    const { db } = open('sqlite:values.db');
    expect((await sql`select ${true} as yes, ${null} as empty`.execute(db)).rows).toEqual([{ yes: 1, empty: null }]);
    await expect(sql`select ${{}}`.execute(db)).rejects.toThrow('cannot store this object');
  });

  test('a cached statement sees a column that was added since', async () => {
    const { db } = open('sqlite:cache.db');
    await rows(db, 'create table t as select 1 as a');
    await rows(db, 'select * from t');
    await rows(db, 'alter table t add b default 2');
    expect(await rows(db, 'select * from t')).toEqual([{ a: 1, b: 2 }]);
  });
});

describe('PostgreSQL', () => {
  test('a restart under idle and checked-out clients fails only the open transaction', async () => {
    const database = open(await postgres.createDatabase());
    const release = await hold(database, 'a');
    await rows(database.db, 'select 1');
    await postgres.restart();
    await expect(release()).rejects.toThrow(/connection/i);
    expect(await database.locked('a', (tx) => rows(tx, 'select 1 as n'))).toEqual([{ n: 1 }]);
  });

  test('a holder that goes silent loses its lock', async () => {
    const url = await postgres.createDatabase();
    const release = await hold(open(url), 'a');
    expect(await open(url).locked('a', async () => 'taken')).toBe('taken');
    await expect(release()).rejects.toThrow(/connection/i);
  });

  test('a server that never answers is a timeout', async () => {
    const server = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => void server.close());
    const { db } = open(`postgres://a:b@127.0.0.1:${server.address().port}/c`, 100);
    await expect(rows(db, 'select 1')).rejects.toThrow(/timeout/);
  });

  test('a refused login does not quote the password', async () => {
    const url = Object.assign(new URL(postgres.url), { password: 'hunter2' });
    const error = await rows(open(url.href).db, 'select 1').catch((thrown) => thrown);
    expect(error.code).toBe('28P01');
    expect(inspect(error)).not.toContain('hunter2');
  });
});

test.each(['mysql://a:hunter2@h/d', 'postgres://a:hunter2#@h/d', 'postgres://a:x@hunter2/y@h/d', 'sqlite:'])(
  'the URL %s is refused without being quoted',
  (url) => {
    expect(() => openDatabase(url, { baseDir })).toThrow(/^The database URL must be (?!.*hunter2)/);
  },
);
