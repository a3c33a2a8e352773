import { expect, test } from 'vitest';
import { seeded } from '../../support/random.js';
import { startShop } from './shop.js';

const ROUNDS = Number(process.env.HOOKWELL_TEST_ROUNDS ?? 20);

/** In its true order. Customers `a` and `b` may turn out to be one. */
function historyOf(seed) {
  const random = seeded(`shop ${seed}`);
  const own = (name) => `${name}-${seed}`;
  const events = ['a', 'b', 'c'].map((id) => ['customer', { id: own(id), email: `${own(id)}@example.com` }]);
  const placed = [];
  for (let left = 4 + random.below(10); left > 0; left--) {
    const roll = placed.length === 0 ? 0 : random.below(10);
    const id = own(random.pick(['o', 'p', 'q']));
    if (roll < 6) {
      const lines = ['x', 'y', 'z']
        .filter(() => random.chance(0.6))
        .map((line) => ({ id: id + line, quantity: random.below(9) }));
      const rest = { customer: own(random.pick(['a', 'b', 'c'])), status: random.pick(['paid', 'paid', 'open']) };
      events.push([
        'order',
        { id, cents: random.below(5000), currency: 'EUR', lines, cut: random.chance(0.2), ...rest },
      ]);
      placed.push(id);
    } else if (roll < 7) events.push(['order', { id, deleted: true }]);
    else if (roll < 9) {
      const refund = { order: random.pick(placed), cents: random.below(500), deleted: random.chance(0.2) };
      events.push(['refund', { id: own(random.pick(['r', 's'])), ...refund }]);
    } else events.push(['customer', { id: own('b'), email: `${own('a')}@example.com` }]);
  }
  return events.map(([type, body], second) => ({ type, body, second }));
}

/** In whole cents, with none of Hookwell's code. */
function expectedOf(events) {
  const held = { customer: new Map(), order: new Map(), refund: new Map() };
  const lines = new Map();
  for (const { type, body } of events) {
    if (body.deleted) held[type].delete(body.id);
    else held[type].set(body.id, body);
    if (type !== 'order') continue;
    if (!body.cut) for (const [id, line] of lines) if (line.order_id === body.id) lines.delete(id);
    for (const line of body.lines ?? []) lines.set(line.id, { ...line, order_id: body.id });
  }
  const sum = (all) => all.reduce((total, { cents }) => total + cents, 0);
  const people = new Map();
  for (const { id, email } of held.customer.values()) people.set(email, [...(people.get(email) ?? []), id]);
  const customers = [...people.values()].map((keys) => {
    const orders = [...held.order.values()].filter(({ customer }) => keys.includes(customer));
    return {
      id: keys[0],
      spent: sum(orders.filter(({ status }) => status === 'paid')),
      orders: orders.length,
      largest: orders.length > 0 ? Math.max(...orders.map(({ cents }) => cents)) : null,
      refunded: sum([...held.refund.values()].filter(({ order }) => orders.some(({ id }) => id === order))),
    };
  });
  return { lines: [...lines.values()], customers };
}

test.each([1, 2])(
  'lines and totals are those of an independent calculation in any order, with %i workers',
  { timeout: 120_000 + ROUNDS * 500 },
  async (workers) => {
    const shop = await startShop(undefined, { workers });
    const seeds = Array.from({ length: ROUNDS }, (_, seed) => seed);
    for (let start = 0; start < ROUNDS; start += 20)
      await Promise.all(
        seeds.slice(start, start + 20).map(async (seed) => {
          const random = seeded(`${seed} ${workers}`);
          const events = historyOf(seed);
          for (const { type, second, body } of random.shuffled([
            ...events,
            ...events.filter(() => random.chance(0.2)),
          ])) {
            const sent = shop.send(type, second, body, { id: `${seed}-${second}` });
            // An event that waits for its parent does not end before that is sent.
            if (random.chance(0.6)) await Promise.race([sent, new Promise((resolve) => setTimeout(resolve, 150))]);
          }
        }),
      );
    await shop.drain();

    const expected = seeds.map((seed) => expectedOf(historyOf(seed)));
    const byId = (rows) => Object.fromEntries(rows.map((row) => [row.id, row]));
    const cents = (column) => `cast(round(${column} * 100) as integer) as ${column}`;
    expect([...shop.reports()].filter(([, { status }]) => !['succeeded', 'skipped'].includes(status))).toEqual([]);
    expect(byId(shop.sql('select * from lines'))).toEqual(byId(expected.flatMap(({ lines }) => lines)));
    expect(byId(shop.sql(`select id, orders, ${['spent', 'largest', 'refunded'].map(cents)} from customers`))).toEqual(
      byId(expected.flatMap(({ customers }) => customers)),
    );
  },
);
