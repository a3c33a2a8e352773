import { expect, test } from 'vitest';
import { lastWithdrawal } from '../../../src/store/settings.js';
import { startPipeline } from '../../support/pipeline.js';
import { seeded } from '../../support/random.js';
import { worldOf } from './worlds.js';

/** For a long search: HOOKWELL_TEST_ROUNDS=2000 npx vitest run any-config */
const ROUNDS = Number(process.env.HOOKWELL_TEST_ROUNDS ?? 16);
const FIRST = Number(process.env.HOOKWELL_TEST_SEED ?? 0);

/** The tables, and the events that did not end well, once `play` has sent the events. */
async function outcomeOf({ identity }, config, workers, play) {
  const app = await startPipeline(structuredClone(config), { workers });
  const email = identity === 'unique' ? 'email text unique' : 'email text';
  app.sql(`create table people (ext_id text primary key, ${email}, x text, y text, z text, company text)`);
  app.sql('create table companies (ext_id text primary key, state text)');
  app.sql('create table orders (ext_id text primary key, total integer, person text)');
  const send = ({ id, source, type, second, body }) => app.send(type, second, body, { id, source });
  try {
    await play(app, send);
    await app.drain();
    const rows = (table) => app.sql(`select * from ${table} order by ext_id`);
    // With `neverClear`, a value stays although a delete that arrives later takes it.
    const people = rows('people').map((row) => (config.records.person.policies.y ? { ...row, y: null } : row));
    // A link to a deleted parent holds one of the keys that it had.
    const orders = rows('orders').map((order) =>
      people.some(({ ext_id }) => ext_id === order.person) ? order : { ...order, person: 'deleted' },
    );
    const unfinished = [...app.reports()].filter(([, { status }]) => !['succeeded', 'skipped'].includes(status));
    return { people, companies: rows('companies'), orders, unfinished };
  } finally {
    await app.close();
  }
}

async function inAnyOrder(app, send, events, random) {
  for (const event of random.shuffled([...events, ...events.filter(() => random.chance(0.2))])) {
    void send(event);
    if (random.chance(0.6)) await app.drain();
  }
  await app.drain();
}

test.each(Array.from({ length: ROUNDS }, (_, n) => FIRST + n))(
  'world %i ends as in its true order with the right config, whatever the arrival and the config before a rerun',
  async (seed) => {
    const world = worldOf(seed);
    const { config, mistaken, mistakes, events } = world;
    const random = seeded(`arrival ${seed}`);
    const expected = await outcomeOf(world, config, 1, async (app, send) => {
      for (const event of events) {
        void send(event);
        await app.drain();
      }
    });
    expect(expected.unfinished).toEqual([]);

    const actual = await outcomeOf(world, mistaken, 1 + random.below(2), async (app, send) => {
      if (mistakes.length === 0) return inAnyOrder(app, send, events, random);
      const early = events.filter(() => random.chance(0.7));
      await inAnyOrder(app, send, early, random);
      app.editConfig((all) => Object.assign(all, structuredClone(config)));
      await inAnyOrder(
        app,
        send,
        events.filter((event) => !early.includes(event)),
        random,
      );
      for (let pass = 0, seen = 'none'; pass < 3 && seen !== (await lastWithdrawal(app.store.db)); pass++) {
        seen = await lastWithdrawal(app.store.db);
        await inAnyOrder(app, send, events, random);
      }
    });
    expect(actual, JSON.stringify({ identity: world.identity, mistakes })).toEqual(expected);
  },
);
