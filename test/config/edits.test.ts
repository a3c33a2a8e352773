import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openDatabase } from '../../src/base/sql/database.js';
import { editWarnings } from '../../src/cli/check-edits.js';
import { succeed } from '../../src/core/edits/succession.js';
import { migrate } from '../../src/store/migrations.js';
import type { Schema } from '../../src/store/schema.js';
import { configFrom } from '../support/config.js';
import { tempDir } from '../support/files.js';
import { seeded } from '../support/random.js';

const table = (object, more) => ({ destination: 'crm', object, keyField: 'id', ...more });
const load = (routes, records = { note: table('notes') }) =>
  configFrom({
    sources: { app: { provider: 'generic', secrets: ['x'] } },
    destinations: { crm: { type: 'sql', url: 'sqlite:crm.db' } },
    records,
    routes,
  });
const commission = (programme) => ({ programme, affiliate: 'body.by', amount: '1', currency: '"USD"', rates: [1] });

test.each([1, 2, 3, 4, 5, 6])('routes and programmes keep their IDs through a run of edits, seed %i', (seed) => {
  const { below } = seeded(seed);
  let serial = 0;
  const fresh = () => ({
    tag: ++serial,
    source: 'app',
    events: ['a'],
    when: `body.n = ${serial}`,
    once: 'body.ref',
    ...(below(2) ? { record: 'note', key: 'body.id' } : { commission: commission(`p${serial}`) }),
  });
  const edits = [
    (routes) => routes.splice(below(routes.length), 0, fresh()),
    (routes) => routes.length > 1 && routes.splice(below(routes.length), 1),
    (routes) => routes.reverse(),
    (_routes, one) => Object.assign(one, { name: below(3) ? `r${++serial}` : undefined }),
    (_routes, one) => one.events.push(`e${++serial}`),
    (_routes, one) => Object.assign(one, { when: `body.n = ${++serial}` }),
    (_routes, one) => Object.assign(one, { once: `body.ref${++serial}` }),
    (_routes, one) => one.commission && Object.assign(one.commission, { programme: `p${++serial}` }),
  ];
  const held = { programmes: [], records: [], hasBusinessKeys: true };
  const routes = [fresh(), fresh(), fresh()];
  const idsByTag = new Map();
  let footprint: ReturnType<typeof succeed>['footprint'] | undefined;
  const adopt = ({ config, tags }) => {
    const next = succeed(footprint, config, held, 0);
    footprint = JSON.parse(JSON.stringify(next.footprint));
    for (const [index, { id, conversion }] of next.config.routes.entries()) {
      const ids = [id, conversion?.programme];
      if (!idsByTag.has(tags[index])) idsByTag.set(tags[index], ids);
      expect(ids).toEqual(idsByTag.get(tags[index]));
    }
  };
  let previous: Parameters<typeof adopt>[0] | undefined;
  for (let step = 0; step < 20; step++) {
    const current = { config: load(routes.map(({ tag, ...route }) => route)), tags: routes.map(({ tag }) => tag) };
    // A process that still has the last config starts in between.
    for (const one of [current, previous ?? current, current]) adopt(one);
    previous = current;
    edits[below(edits.length)](routes, routes[below(routes.length)]);
  }
  expect(new Set([...idsByTag.values()].map(([id]) => id)).size).toBe(idsByTag.size);
});

test('check makes no store, and reads one of version 2 without migrating it', async () => {
  const dir = tempDir();
  const config = load([{ source: 'app', events: ['sale'], commission: commission('new') }]);
  expect(await editWarnings(config, dir)).toEqual([]);
  expect(existsSync(join(dir, 'store.db'))).toBe(false);

  const database = openDatabase<Schema>(`sqlite:${join(dir, 'store.db')}`, { baseDir: dir });
  await migrate(database, 2);
  const row = { id: '1', programme: 'old', key: '1', event: 'app:1', status: 'credited', data: '{}' };
  await database.db
    .insertInto('hw_conversions')
    .values({ ...row, occurred_at: 0, created_at: 0 })
    .execute();
  expect(await editWarnings(config, dir)).toEqual([expect.stringContaining('Add `formerly: "old"`')]);
  expect(await database.db.selectFrom('hw_migrations').select('version').execute()).toHaveLength(2);
  await database.close();
  rmSync(dir, { recursive: true });
});

test.each([
  [['a', 'b'], 'takes one name'],
  ['user', "another record's name"],
  [3, 'must be a name, or a list of names'],
])('a record that was formerly %j is refused', (formerly, message) => {
  expect(() => load([], { note: table('notes', { formerly }), user: table('users') })).toThrow(message);
});
