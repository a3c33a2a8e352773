import fc from 'fast-check';
import { sql } from 'kysely';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../src/base/sql/database.js';
import { startPipeline } from '../support/pipeline.js';
import { createDatabase } from '../support/postgres.js';

const VALUES = [null, '', [], 9, 0.5, 1e21, '9', '9007199254740993', '49.50', 'n/a', true, 'true', { a: 1 }];
const FIELDS = Array.from({ length: 24 }, (_, n) => `c${n}`);

/** One table for each name, all with the same mapping. */
async function setUp(dialect, tables, workers = 1) {
  const url = dialect === 'sqlite' ? 'sqlite:crm.db' : await createDatabase();
  const fields = Object.fromEntries(FIELDS.map((name) => [name, `body.${name}`]));
  const pipeline = await startPipeline(
    {
      destinations: { crm: { type: 'sql', url, batch: { window: '1ms' }, retry: { delays: ['10ms', '50ms'] } } },
      records: Object.fromEntries(tables.map((object) => [object, { destination: 'crm', object, keyField: 'id' }])),
      routes: tables.map((record) => ({
        source: 'app',
        events: [record],
        record,
        key: 'body.id',
        delete: 'body.gone',
        fields,
      })),
    },
    { workers },
  );
  const database = openDatabase(url, { baseDir: pipeline.dir });
  onTestFinished(async () => {
    await database.close();
    await pipeline.close();
  });
  const query = async (text) => (await sql.raw(text).execute(database.db)).rows;
  const typeOf = dialect === 'sqlite' ? 'typeof' : 'pg_typeof';
  return {
    query,
    async send(table, ...events) {
      for (const [second, body] of events)
        expect((await pipeline.send(table, second, body)).status).toMatch(/succeeded|skipped/);
    },
    /** Each value with its type. */
    cells: (table, name) =>
      query(
        `select id, cast(${name} as text) as value, cast(${typeOf}(${name}) as text) as type from ${table}
         where ${name} is not null order by id`,
      ),
  };
}

describe.each(['sqlite', 'postgres'])('%s', (dialect) => {
  test('types and values are the same in any order of events', async () => {
    const keys = ['a', 'a', 'a', 'b', 'b', 'c', 'c'];
    // Most columns have one kind of value with a few others among them, so that many end up with a single kind.
    const column = fc
      .constantFrom(...VALUES)
      .chain((usual) => fc.tuple(...keys.map(() => fc.oneof(fc.constant(usual), fc.constantFrom(...VALUES)))));
    const order = fc.shuffledSubarray([...keys.keys()], { minLength: keys.length });
    const cases = fc.sample(fc.tuple(fc.tuple(...FIELDS.map(() => column)), order), { seed: 7, numRuns: 3 });
    const tables = cases.flatMap((_, n) => [`up${n}`, `down${n}`, `shuffled${n}`]);
    const { send, cells } = await setUp(dialect, tables, 2);
    const types = new Set();
    for (const [n, [columns, shuffled]] of cases.entries()) {
      const events = keys.map((id, at) => [
        at,
        { id, gone: at === 6 && n > 0, ...Object.fromEntries(FIELDS.map((name, c) => [name, columns[c][at]])) },
      ]);
      await send(`up${n}`, ...events);
      await send(`down${n}`, ...events.toReversed());
      await send(`shuffled${n}`, ...shuffled.map((at) => events[at]));
      for (const name of FIELDS) {
        const expected = await cells(`down${n}`, name);
        expect(await cells(`up${n}`, name), `case ${n}, ${name}`).toEqual(expected);
        expect(await cells(`shuffled${n}`, name), `case ${n}, ${name}`).toEqual(expected);
        for (const { type } of expected) types.add(type);
      }
    }
    expect(types.size).toBeGreaterThanOrEqual(3);
  }, 60_000);
});

describe('a text column on PostgreSQL', () => {
  const [blank, nine, ten] = [
    [1, { id: 'a', c0: '' }],
    [2, { id: 'a', c0: 9 }],
    [3, { id: 'b', c0: 10 }],
  ];
  const both = (type, ten = '10') => [
    { id: 'a', value: '9', type },
    { id: 'b', value: ten, type },
  ];

  test('becomes numeric when its last string is replaced', async () => {
    const { send, cells, query } = await setUp('postgres', ['t', 'u']);
    await send('t', blank, ten, nine);
    await send('u', nine, ten, blank);
    expect([await cells('t', 'c0'), await cells('u', 'c0')]).toEqual([both('numeric'), both('numeric')]);
    expect(await query('select * from hookwell_kinds')).toEqual([]);
  });

  test.each([
    ['create view v as select c0 from t', '10'],
    ["update t set c0 = '010' where id = 'b'", '010'],
    ['comment on column t.c0 is null', '10'],
  ])('stays text after %s', async (statement, value) => {
    const { send, cells, query } = await setUp('postgres', ['t']);
    await send('t', blank, ten);
    await query(statement);
    await send('t', nine);
    expect(await cells('t', 'c0')).toEqual(both('text', value));
  });
});
