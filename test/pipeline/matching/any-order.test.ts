import { expect, test } from 'vitest';
import { recordId } from '../../../src/core/records/row.js';
import { CRM_TYPES, openPeople } from '../../support/crms.js';
import { seeded } from '../../support/random.js';

const ROUNDS = Number(process.env.HOOKWELL_TEST_ROUNDS ?? 12);
const KEYS = ['a', 'b', 'c', 'd', 'e'];
const FIELDS = ['email', 'name', 'phone'];

/** One small world of people, whose keys and addresses all carry the seed. In its true order. */
function historyOf(seed) {
  const random = seeded(seed);
  return Array.from({ length: 4 + random.below(9) }, (_, index) => {
    const [second, key] = [index + 1, `${random.pick(KEYS)}${seed}`];
    if (random.chance(0.2)) return { second, key, body: { deleted: true } };
    const email = random.pick([undefined, null, ...[1, 2, 3, 4].map((n) => `p${n}-${seed}@example.com`)]);
    return { second, key, body: { email, name: `name ${second}`, phone: random.pick([undefined, null, `${second}`]) } };
  });
}

/** The contract, played in the true order. It shares no code with the product. */
function expectedPeople(events) {
  let groups = [...new Set(events.map(({ key }) => key))].map((key) => [key]);
  for (const one of events)
    for (const other of events.filter(({ body }) => body.email && body.email === one.body.email)) {
      const joined = groups.filter((group) => group.includes(one.key) || group.includes(other.key));
      groups = [...groups.filter((group) => !joined.includes(group)), joined.flat().sort()];
    }
  const held = new Map();
  for (const { second, key, body } of events) {
    const given = FIELDS.filter((name) => body[name] !== undefined).map((name) => [name, { second, value: body[name] }]);
    if (body.deleted) held.delete(key);
    else held.set(key, { ...held.get(key), ...Object.fromEntries(given) });
  }
  return groups.map((keys) => {
    const living = keys.filter((key) => held.has(key));
    const newest = (name) =>
      living.map((key) => held.get(key)[name]).filter((one) => one?.value).sort((a, b) => b.second - a.second)[0]?.value;
    const oldest = events.find(({ key, body }) => living.includes(key) && !body.deleted)?.key;
    return { keys, oldest, fields: oldest && Object.fromEntries(FIELDS.flatMap((name) => (newest(name) ? [[name, newest(name)]] : []))) };
  });
}

test.each(CRM_TYPES.flatMap((type) => [[type, 'merge'], [type, 'review']]))(
  'any order of events, with repeats, gives %s the same people with duplicates: %s',
  { timeout: 120_000 + ROUNDS * 1000 },
  async (type, duplicates) => {
    const seeds = Array.from({ length: ROUNDS }, (_, seed) => seed);
    for (const order of [1, 2]) {
      const app = await openPeople(type, { match: { by: ['email'], duplicates } }, { workers: order });
      try {
        // The worlds run side by side, so that batches mix them. In the second order a world's own events race too.
        for (let start = 0; start < ROUNDS; start += 20)
          await Promise.all(
            seeds.slice(start, start + 20).map(async (seed) => {
              const random = seeded(`${seed} ${order}`);
              const events = historyOf(seed);
              const sent = [];
              for (const { second, key, body } of random.shuffled([...events, ...events.filter(() => random.chance(0.3))])) {
                sent.push(app.person(second, key, body, { id: `${seed}-${second}` }));
                if (order === 1 || random.chance(0.4)) await sent.at(-1);
              }
              await Promise.all(sent);
            }),
          );
        await app.drain();
        expect([...app.reports()].filter(([, report]) => report.error)).toEqual([]);
        const people = seeds.flatMap((seed) => expectedPeople(historyOf(seed)));
        for (const { keys, fields } of people) {
          const { records, db } = app.store;
          expect((await records.keysOf(db, recordId('contact', keys[0]))).sort()).toEqual(keys);
          const held = await records.fieldsOf(db, 'contact', keys.at(-1));
          const plain = held && FIELDS.flatMap((name) => (held[app.names[name]] ? [[name, held[app.names[name]]]] : []));
          expect([keys, plain && Object.fromEntries(plain)]).toEqual([keys, fields]);
        }
        if (duplicates === 'review') continue;
        const expected = people.flatMap(({ oldest, fields }) => (oldest ? [[oldest, fields]] : []));
        const actual = app.contacts().map(({ id: _id, key, ...fields }) => [key, fields]);
        expect(Object.fromEntries(actual)).toEqual(Object.fromEntries(expected));
        expect(actual).toHaveLength(expected.length);
      } finally {
        await app.close();
      }
    }
  },
);
