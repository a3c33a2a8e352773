import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sql } from 'kysely';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../src/base/sql/database.js';
import { sqlDestination } from '../../src/destinations/sql/index.js';
import { createDatabase } from '../support/postgres.js';

const configDir = mkdtempSync(join(tmpdir(), 'hookwell-sql-'));
afterAll(() => {
  rmSync(configDir, { recursive: true });
});

const target = { record: 'contact', object: 't', keyField: 'id' };
const upsert = (key, fields, links = []) => ({ key, operation: 'upsert', fields, snapshot: fields, links });
const remove = (key) => ({ ...upsert(key, {}), operation: 'delete' });
let files = 0;

function connect(url, timeoutMs = 10_000) {
  const destination = sqlDestination.open(sqlDestination.options.parse({ url }), { configDir, timeoutMs: 10_000 });
  const database = openDatabase(url, { baseDir: configDir });
  onTestFinished(async () => void (await Promise.all([destination.close(), database.close()])));
  const call = (request) => request(AbortSignal.timeout(timeoutMs));
  return {
    url,
    database,
    close: () => destination.close(),
    write: (items, to = target) => destination.write(to, items, call),
    read: async (keys, fields, to = target) => Object.fromEntries(await destination.read(to, keys, fields, call)),
    query: async (text) => (await sql.raw(text).execute(database.db)).rows,
  };
}

describe.each(['sqlite', 'postgres'])('%s', (dialect) => {
  const fresh = async () => connect(dialect === 'sqlite' ? `sqlite:${++files}.db` : await createDatabase());

  test('keys stay exact, only given fields are touched, and null clears', async () => {
    const { write, query } = await fresh();
    const first = [upsert('007', { a: 'x', b: '49.50' }), upsert('7', { a: 'y' }), upsert('9007199254740993', {})];
    expect(await write(first)).toEqual(first.map(() => ({ ok: true, created: true })));
    await write([upsert('007', { a: null, id: 'other' }), upsert('7', {})]);
    expect(await query('select * from t order by id')).toEqual([
      { id: '007', a: null, b: '49.50' },
      { id: '7', a: 'y', b: null },
      { id: '9007199254740993', a: null, b: null },
    ]);
  });

  test('the stored result is the same whichever value came first', async () => {
    const { write, query } = await fresh();
    const values = [null, 1, 0.1 + 0.2, 1e21, '9007199254740993', '49.50', true, { b: [1], a: 'x' }];
    const pairs = values.flatMap((a, i) => values.slice(i + 1).map((b) => [a, b]));
    const [a, b] = [0, 1].map((side) =>
      upsert(`k${side}`, Object.fromEntries(pairs.map((pair, i) => [`c${i}`, pair[side]]))),
    );
    const orders = { ab: [[a], [b]], ba: [[b], [a]], together: [[a, b]] };
    for (const [object, batches] of Object.entries(orders)) {
      for (const batch of batches) await write(batch, { ...target, object });
    }
    const stored = await query('select * from ab order by id');
    expect(Object.values(stored[1])).toEqual(expect.arrayContaining(['9007199254740993', '49.50']));
    expect(await query('select * from ba order by id')).toEqual(stored);
    expect(await query('select * from together order by id')).toEqual(stored);
  });

  test('read gives typed values, null for a missing column, and no missing row', async () => {
    const { write, read } = await fresh();
    expect(await read(['a'], ['n'])).toEqual({});
    await write([upsert('a', { n: null })]);
    await write([upsert('a', { n: 1.5, s: '007', yes: true, o: { a: [1] } })]);
    const engineOwn = dialect === 'sqlite' ? { yes: 1, o: '{"a":[1]}' } : { yes: true, o: { a: [1] } };
    expect(await read(['a', 'b'], ['n', 's', 'yes', 'o', 'absent'])).toEqual({
      a: { n: 1.5, s: '007', absent: null, ...engineOwn },
    });
  });

  test('odd names and text stay names and text', async () => {
    const { write, read } = await fresh();
    const odd = { ...target, object: 'my.table "x"', keyField: "the key's" };
    const names = ['a.b', 'q"; drop table t; --', '$1 ?', 'column1', `${'é'.repeat(40)}1`, `${'é'.repeat(40)}2`];
    const fields = Object.fromEntries(names.map((name) => [name, `'${name}\\😀`]));
    for (let i = 0; i < 2; i++) await write([upsert("k'", fields)], odd);
    expect(await read(["k'"], names, odd)).toEqual({ "k'": fields });
  });

  test('NUL and lone surrogates are replaced in values and refused in keys', async () => {
    const { write, read } = await fresh();
    await write([upsert('a', { s: 'a\0b\ud800', o: { '\0': ['\udc00'] } })]);
    expect(await read(['a'], ['s'])).toEqual({ a: { s: 'a\uFFFDb\uFFFD' } });
    await expect(write([upsert('a\0', {})])).rejects.toMatchObject({ kind: 'refused' });
  });

  test('a delete removes the row, and needs neither row nor table', async () => {
    const { write, query } = await fresh();
    expect(await write([remove('a')])).toEqual([{ ok: true }]);
    await write([upsert('a', {}), upsert('b', {})]);
    await write([remove('a'), remove('never'), upsert('c', {})]);
    expect(await query('select id from t order by id')).toEqual([{ id: 'b' }, { id: 'c' }]);
  });

  test("a link holds the parent's key, deleted or not, or null", async () => {
    const { write, query } = await fresh();
    const parent = { ...target, key: '007', deleted: true };
    const links = [
      { via: 'parent_id', parent },
      { via: true, parent },
    ];
    await write([upsert('a', {}, links)]);
    expect(await query('select * from t')).toEqual([{ id: 'a', parent_id: '007' }]);
    await write([upsert('a', {}, [{ via: 'parent_id', parent: null }])]);
    expect(await query('select * from t')).toEqual([{ id: 'a', parent_id: null }]);
  });

  test("a user's table keeps its types and defaults, and takes a partial change", async () => {
    const { write, query } = await fresh();
    await query("create table t (id integer primary key, name text not null, n integer, tier text default 'free')");
    await write([upsert('1', { name: 'Ada' })]);
    await write([upsert('1', { n: '5', extra: 'x' })]);
    expect(await query('select * from t')).toEqual([{ id: 1, name: 'Ada', n: 5, tier: 'free', extra: 'x' }]);
    await write([remove('1')]);
    expect(await query('select * from t')).toEqual([]);
  });

  test('a key column that is missing is added, and one that is not unique is refused', async () => {
    const { write, query } = await fresh();
    await query('create table t (id text, other text, primary key (id, other))');
    await expect(write([upsert('a', {})])).rejects.toMatchObject({
      kind: 'refused',
      message: expect.stringContaining('"id" of table "t" is not unique'),
    });
    await query('create table u (v text)');
    for (const v of ['x', 'y']) await write([upsert('a', { v })], { ...target, object: 'u' });
    expect(await query('select * from u')).toEqual([{ id: 'a', v: 'y' }]);
  });

  test('a constraint error refuses the batch and leaves nothing behind', async () => {
    const { write, query } = await fresh();
    await query('create table t (id text unique, n integer check (n > 0))');
    const failed = write([upsert('a', { added: 1 }), upsert('b', { n: -1 })]);
    await expect(failed).rejects.toMatchObject({ kind: 'refused', details: { category: 'validation' } });
    await write([upsert('c', { n: 1 })]);
    expect(await query('select * from t')).toEqual([{ id: 'c', n: 1 }]);
  });

  test('writers that create the same table and columns at once all land', async () => {
    const { url, query } = await fresh();
    const keys = ['a', 'b', 'c', 'd'];
    await Promise.all(keys.map((key) => connect(url).write([upsert(key, { shared: key, [key]: 1 })])));
    expect((await query('select shared from t order by id')).map((row) => row.shared)).toEqual(keys);
  });

  test.each(['drop table t', 'alter table t drop column v', 'alter table t rename to old'])(
    'a write lands after %s',
    async (change) => {
      const { write, query } = await fresh();
      await write([upsert('a', { v: 'old' })]);
      await query(change);
      await write([upsert('a', { v: 'new' })]);
      expect(await query('select * from t')).toEqual([{ id: 'a', v: 'new' }]);
    },
  );

  test('a full batch of wide rows lands', async () => {
    const { write, query } = await fresh();
    const fields = Object.fromEntries(Array.from({ length: 170 }, (_, i) => [`c${i}`, i]));
    await write(Array.from({ length: 200 }, (_, i) => upsert(`k${i}`, fields)));
    expect(await query('select count(*) as n from t where c169 = 169')).toEqual([{ n: 200 }]);
  });

  test('a write that times out behind a lock is transient and does not land later', async () => {
    const { url, write, database, query } = await fresh();
    await write([upsert('a', { v: 'first' })]);
    const hurried = connect(url, 200);
    await database.locked('other', async (tx) => {
      await sql`update t set v = 'held'`.execute(tx);
      await expect(hurried.write([upsert('a', { v: 'late' })])).rejects.toMatchObject({
        kind: 'transient',
        details: { category: 'timeout', mayHaveLanded: false },
      });
    });
    await hurried.close();
    expect(await query('select v from t')).toEqual([{ v: 'held' }]);
  });
});

describe('PostgreSQL', () => {
  test("a value that does not fit a user's column is refused, and the column keeps its type", async () => {
    const { write, query } = connect(await createDatabase());
    await query('create table t (id text primary key, n integer, s varchar(2), price numeric(9, 2))');
    for (const fields of [{ n: 1.5 }, { n: 'x' }, { s: 'long' }]) {
      await expect(write([upsert('a', fields)])).rejects.toMatchObject({ kind: 'refused' });
    }
    await write([upsert('a', { n: 1, price: '49.50' })]);
    expect(await query('select n, price from t')).toEqual([{ n: 1, price: '49.50' }]);
  });

  test('a lost connection during the commit may have landed', async () => {
    const { write, query } = connect(await createDatabase());
    await query(`create table t (id text primary key)`);
    await query(`create function hang_up() returns trigger language plpgsql as
      'begin perform pg_terminate_backend(pg_backend_pid()); perform pg_sleep(5); return null; end'`);
    await query(
      'create constraint trigger c after insert on t initially deferred for each row execute function hang_up()',
    );
    await expect(write([upsert('a', {})])).rejects.toMatchObject({
      kind: 'transient',
      details: { category: 'network', mayHaveLanded: true },
    });
  });

  test.each([{ password: 'wrong' }, { pathname: '/absent' }])('%o makes the destination unusable', async (change) => {
    const { write } = connect(Object.assign(new URL(await createDatabase()), change).href);
    await expect(write([upsert('a', {})])).rejects.toMatchObject({ kind: 'unusable' });
  });
});

test('a SQLite path that cannot be opened makes the destination unusable', async () => {
  await expect(connect('sqlite:.').write([upsert('a', {})])).rejects.toMatchObject({ kind: 'unusable' });
});
