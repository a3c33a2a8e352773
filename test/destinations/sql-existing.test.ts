import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sql } from 'kysely';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../src/base/sql/database.js';
import { sqlDestination } from '../../src/destinations/sql/index.js';
import { candidateConditions } from '../../src/destinations/sql/match-values.js';
import { postgres } from '../../src/destinations/sql/postgres.js';
import { sqlite } from '../../src/destinations/sql/sqlite.js';
import { createDatabase } from '../support/postgres.js';

const configDir = mkdtempSync(join(tmpdir(), 'hookwell-sql-'));
afterAll(() => rmSync(configDir, { recursive: true }));

const target = { record: 'contact', object: 't', keyField: 'k' };
const item = (key, fields, existing?) => ({ key, operation: 'upsert', fields, snapshot: fields, links: [], existing });
const call = (request) => request(AbortSignal.timeout(10_000));
const missing = { ok: false, error: { kind: 'refused', details: { isMissing: true } } };
let files = 0;

describe.each(['sqlite', 'postgres'])('%s', (dialect) => {
  async function given(...statements) {
    const url = dialect === 'sqlite' ? `sqlite:${++files}.db` : await createDatabase();
    const destination = sqlDestination.open({ url }, { configDir, timeoutMs: 10_000 });
    const database = openDatabase(url, { baseDir: configDir });
    onTestFinished(async () => void (await Promise.all([destination.close(), database.close()])));
    const query = async (text) => (await sql.raw(text).execute(database.db)).rows;
    for (const statement of statements) await query(statement);
    const { finder } = destination;
    return {
      query,
      db: database.db,
      finder,
      write: (...items) => destination.write(target, items, call),
      inspect: (usage) => destination.inspect(target, { fields: [], links: [], ...usage }, call),
      byId: async (id) => (await finder.byId(target, [id], [], call)).get(id),
      byKey: async (key) => (await finder.byKey(target, [key], [], call)).get(key),
      byValue: async (field, value) => (await finder.byValue(target, field, [value], [], call)).get(value),
    };
  }

  test('looking creates nothing, and nor does a write to a row that is gone', async () => {
    const { byId, byKey, byValue, write, query } = await given();
    expect([await byId('1'), await byKey('a'), await byValue('email', 'a')]).toEqual([undefined, undefined, undefined]);
    if (dialect === 'sqlite') expect(existsSync(join(configDir, `${files}.db`))).toBe(false);
    expect(await write(item('a', { n: 1 }, { key: 'a' }))).toMatchObject([missing]);
    await expect(query('select * from t')).rejects.toThrow();
  });

  test('values match trimmed and without case, in any script, and as numbers', async () => {
    const { byValue, byId } = await given(
      'create table t (id integer primary key, s text, n numeric(9, 2))',
      "insert into t values (1, ' ÉVA@X.com\t', 5), (2, 'ПРИВЕТ Мир', 5.5), (3, 'привет мира', 50), (4, 'O''Neil', null)",
    );
    const asked = [
      ['s', 'éva@x.com'],
      ['s', 'привет мир'],
      ['s', "o'neil"],
      ['n', '5'],
      ['n', '5.5'],
      ['n', 'x'],
      ['absent', 'x'],
    ];
    const found = await Promise.all(asked.map(([field, value]) => byValue(field, value)));
    expect(found.map((rows) => rows?.map(({ id }) => id).join())).toEqual([
      '1',
      '2',
      '4',
      '1',
      '2',
      undefined,
      undefined,
    ]);
    expect(await byId('not a number')).toBeUndefined();
  });

  test.each(['', ', primary key (id)', ', primary key (id, email)'])(
    'a row is adopted and let go%s',
    async (primary) => {
      const { byValue, byId, byKey, write, query } = await given(
        `create table t (id integer, email text${primary})`,
        "insert into t values (1, 'a@x'), (2, 'b@x')",
      );
      const [found] = await byValue('email', 'a@x');
      expect(await byId(found.id)).toEqual(found);
      const adopt = (key) => item(key, { added: key }, { crmId: found.id, key: null, keyChange: 'set' });
      for (let i = 0; i < 2; i++) expect(await write(adopt('a'))).toEqual([{ ok: true }]);
      expect(await byKey('a')).toEqual(await byValue('email', 'a@x'));
      expect(
        await write(adopt('b'), item('c', {}, { key: 'c' }), item('z', { added: 'z' }, { key: 'a' })),
      ).toMatchObject([missing, missing, { ok: true }]);
      const [{ crmId }] = await write(item('a', {}, { key: 'a', keyChange: 'clear' }));
      expect(await byId(crmId)).toMatchObject({ key: null });
      await write({ ...item('a', {}, { crmId, key: null }), operation: 'delete' });
      expect(await query('select email, k, added from t')).toEqual([{ email: 'b@x', k: null, added: null }]);
    },
  );

  test("an ID does not pass to the row that takes another's place", async () => {
    const { byValue, byId, query } = await given('create table t (email text)', "insert into t values ('a'), ('a')");
    const [first, second] = await byValue('email', 'a');
    expect(first.id).not.toBe(second.id);
    await query(dialect === 'sqlite' ? 'delete from t' : 'truncate t');
    await query("insert into t values ('b')");
    expect(await byId(first.id)).toBeUndefined();
  });

  test.each(['no action', 'restrict', 'set null', 'cascade'])(
    'a new key carries along ON UPDATE %s',
    async (action) => {
      const { write, query } = await given(
        `create table t (k text primary key, boss text references t on update ${action})`,
        `create table c (k text unique references t on update ${action})`,
        `create table g (k text references c (k) on update ${action})`,
        "insert into t values ('a', 'a')",
        "insert into c values ('a')",
        "insert into g values ('a')",
      );
      for (const [key, old] of ['ba', 'ba', 'cb']) {
        expect(await write(item(key, {}, { key: old, keyChange: 'set' }))).toEqual([{ ok: true }]);
      }
      expect(await write(item('c', {}, { key: 'c', keyChange: 'clear' }))).toEqual([{ ok: true }]);
      expect(await query('select t.k, boss, c.k as c, g.k as g from t, c, g')).toEqual([
        { k: 'c', boss: 'c', c: 'c', g: 'c' },
      ]);
    },
  );

  test.each(['email', 'lower(email)'])('a write says what it created, and that %s is taken', async (indexed) => {
    const { write } = await given(
      'create table t (k text primary key, email text)',
      `create unique index u on t (${indexed})`,
    );
    await write(item('a', { email: 'x' }));
    expect(await write(item('a', {}), item('b', {}))).toMatchObject([{ created: false }, { created: true }]);
    await expect(write(item('c', { n: 1, email: 'x' }))).rejects.toMatchObject({ details: { takenField: 'email' } });
  });

  test('a merge keeps the links and values of both, or changes nothing', async () => {
    const { finder, byId, query } = await given(
      'create table t (id integer primary key, k text unique, name text, email text unique)',
      'create table c (t integer references t on delete cascade, tag text, unique (t, tag))',
      "insert into t values (1, null, 'Ada', null), (2, 'b', 'A.', 'a@x'), (3, 'c', null, null)",
      "insert into c values (2, 'x'), (3, 'x')",
    );
    const [a, b, c] = await Promise.all(['1', '2', '3'].map(byId));
    await expect(finder.merge(target, a, { ...b, key: 'old' }, call)).rejects.toMatchObject(missing.error);
    for (let i = 0; i < 2; i++) expect(await finder.merge(target, a, b, call)).toBe('1');
    await expect(finder.merge(target, a, c, call)).rejects.toMatchObject({
      kind: 'refused',
      message: expect.stringContaining('cannot be merged'),
    });
    expect(await query('select t.* from t join c on c.t = t.id order by id')).toEqual([
      { id: 1, k: null, name: 'Ada', email: 'a@x' },
      { id: 3, k: 'c', name: null, email: null },
    ]);
  });

  test('cascades are followed to any depth, and warned of', async () => {
    const { finder, byKey, inspect } = await given(
      'create table t (k text primary key, boss text references t on delete cascade)',
      'create table c (id integer primary key, ext text, t text references t on delete cascade)',
      'create table g (c integer references c on delete cascade, t text references t on delete set null)',
      "insert into t values ('a', 'a')",
      "insert into c values (1, 'o1', 'a'), (2, null, 'a')",
      "insert into g values (1, null), (null, 'a')",
    );
    const targets = [target, { record: 'order', object: 'c', keyField: 'ext' }];
    expect((await finder.dependents(target, await byKey('a'), targets, call)).get('a')).toEqual([
      { object: 'c', known: { record: 'order', key: 'o1' } },
      { object: 'c' },
      { object: 'g' },
    ]);
    expect(await inspect({})).toEqual([]);
    expect(await inspect({ deletes: true })).toMatchObject([{ isWarning: true }, { isWarning: true }]);
  });

  test('a look-up uses the index', async () => {
    const { write, byValue, query, db } = await given();
    await byValue('a', 'x');
    await write(...Array.from({ length: 5000 }, (_, i) => item(`k${i}`, { a: `v${i}` })));
    await query('analyze');
    const [engine, explain] = dialect === 'sqlite' ? [sqlite, sql`explain query plan`] : [postgres, sql`explain`];
    for (const condition of candidateConditions(engine, 'a', ['éva', 'привет', '5'])) {
      const { rows } = await sql`${explain} select * from t where ${condition}`.execute(db);
      expect(JSON.stringify(rows)).toContain('hookwell_match_');
    }
  });

  test("Hookwell indexes its own table's match columns, and prints the statement for another's", async () => {
    const { write, byValue, inspect, query } = await given();
    await byValue('a', 'x');
    await write(item('a', { a: 'x', b: 1 }));
    const findings = await inspect({ matchBy: ['a', 'b'] });
    expect(findings).toHaveLength(1);
    await findings[0].fix(call);
    await write(item('a', { b: 'wider' }));
    await query('alter table t add column c text');
    const [{ problem, fix }] = await inspect({ matchBy: ['a', 'b', 'c'] });
    expect(fix).toBeUndefined();
    await query(problem.slice(problem.indexOf('create index')));
    expect(await inspect({ matchBy: ['a', 'b', 'c'] })).toEqual([]);
  });
});
