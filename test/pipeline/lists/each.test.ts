import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../doubles/hubspot.js';
import { permutations } from '../../support/changes.js';
import { startPipeline } from '../../support/pipeline.js';
import { linesOf, startShop } from './shop.js';

test('an order with three lines and later two gives three rows and then two', async () => {
  const shop = await startShop();
  await shop.order(1, 'o', { lines: linesOf('a', 'b', 'c') });
  expect(shop.sql('select * from lines order by id')).toEqual(
    ['a', 'b', 'c'].map((id) => ({ id, quantity: 1, order_id: 'o' })),
  );
  expect((await shop.order(2, 'o', { lines: linesOf('a', 'c') })).status).toBe('succeeded');
  expect(shop.lines()).toEqual(['a', 'c']);
});

test.each([
  ['a late older list brings none back', [['a', 'b'], ['a']], ['a']],
  ['a line comes back in a newer list', [['a', 'b'], ['a'], ['b']], ['b']],
  ['an empty list removes all', [['a'], ['b'], []], []],
  ['a missing list changes nothing', [['a', 'b'], undefined], ['a', 'b']],
  [
    'a list that is cut short adds, and removes nothing',
    [
      ['a', 'b'],
      ['cut', 'c'],
    ],
    ['a', 'b', 'c'],
  ],
  ['a complete list removes what a cut one had added', [['cut', 'c'], ['a']], ['a']],
])('%s, in any order and all at once', async (_name, lists, expected) => {
  const shop = await startShop();
  const orders = permutations([...lists.entries()]);
  for (const [n, order] of [...orders, ...orders].entries()) {
    for (const [second, ids] of order) {
      const lines = ids && linesOf(...ids.filter((id) => id !== 'cut').map((id) => `${n}-${id}`));
      const sent = shop.order(second, `o${n}`, { lines, cut: ids?.includes('cut') });
      if (n < orders.length) await sent;
    }
    await shop.drain();
    expect(shop.lines().filter((id) => id.startsWith(`${n}-`))).toEqual(expected.map((id) => `${n}-${id}`));
  }
});

test('a line that has moved to another order is not removed by the first', async () => {
  const shop = await startShop();
  for (const [n, order] of permutations([
    [1, 'x', ['a']],
    [2, 'y', ['a']],
    [3, 'x', []],
  ]).entries()) {
    for (const [second, id, ids] of order)
      await shop.order(second, `${id}${n}`, { lines: linesOf(...ids.map((one) => one + n)) });
    expect(shop.sql('select order_id from lines where id = ?', `a${n}`)).toEqual([{ order_id: `y${n}` }]);
  }
});

test.each([
  ['does not map', { id: 'b', quantity: 'many' }, /field "quantity".*Not written: element 2 \(b\)/, ['a', 'b', 'c']],
  ['is refused', { id: 'b', quantity: 500 }, /CHECK.*Not written: element 2 \(b\)/, ['a', 'b', 'c']],
  ['has no key', { quantity: 1 }, /key: item.id gave nothing\. Not written: element 2\./, ['a', 'b', 'c', 'old']],
  ['repeats a key', { id: 'c', quantity: 2 }, /elements 2 and 3 have the same key/, ['a']],
])('an element that %s is named, and the others land', async (_name, bad, message, lines) => {
  const shop = await startShop();
  await shop.order(1, 'o', { lines: linesOf('b', 'old') });
  const report = await shop.order(2, 'o', { lines: [...linesOf('a'), bad, ...linesOf('c')] });
  expect(report).toMatchObject({ status: 'dead_lettered', error: { message: expect.stringMatching(message) } });
  expect(shop.lines()).toEqual(lines);
});

test('a condition on the event keeps its list out, and one on the element leaves that alone', async () => {
  const shop = await startShop(({ routes }) => Object.assign(routes[2], { when: 'body.status = "paid"' }));
  await shop.order(1, 'o', { lines: linesOf('a', 'b') });
  await shop.order(2, 'o', { lines: [], status: 'test' });
  expect(shop.lines()).toEqual(['a', 'b']);
  shop.editConfig(({ routes }) => Object.assign(routes[2], { when: 'item.quantity > 1' }));
  await shop.order(3, 'o', { lines: [...linesOf('a', 'c'), { id: 'd', quantity: 2 }] });
  expect(shop.lines()).toEqual(['a', 'd']);
});

test('two lists of one event share their parent, and with no parent nothing is removed', async () => {
  const shop = await startShop(({ routes }) => routes.push({ ...routes[2], each: 'body.fees' }));
  await shop.order(1, 'o', { lines: linesOf('a', 'b'), fees: linesOf('f', 'g') });
  await shop.order(2, 'o', { lines: linesOf('a'), fees: linesOf('f') });
  expect(shop.lines()).toEqual(['a', 'f']);
  shop.editConfig(({ routes }) => routes.splice(2, 3, { ...routes[2], parent: undefined }, routes[3]));
  await shop.order(3, 'o', { lines: linesOf('z') });
  expect(shop.lines()).toEqual(['a', 'f', 'z']);
});

test('a list over the limit is refused whole', async () => {
  const shop = await startShop();
  const report = await shop.order(1, 'o', { lines: Array(10_001).fill(0) });
  expect(report.error.message).toContain('it has 10001 elements, and the limit is 10000');
});

test('a thousand elements take ten calls, a small report, and none the second time', async () => {
  const hub = await startHubSpot();
  const app = await startPipeline({
    destinations: { crm: { type: 'hubspot', token: hub.token, baseUrl: hub.url } },
    records: { company: { destination: 'crm', object: 'companies', keyField: 'ext_id' } },
    routes: [
      { source: 'app', events: ['*'], each: 'body.all', record: 'company', key: 'item', fields: { name: 'item' } },
    ],
  });
  onTestFinished(() => Promise.all([app.close(), hub.close()]));
  const all = Array.from({ length: 1000 }, (_, n) => `company ${n}`);
  const report = await app.send('list', 1, { all });
  expect([report.status, hub.all('companies').length, hub.calls.length]).toEqual(['succeeded', 1000, 10]);
  expect(JSON.stringify(report).length).toBeLessThan(1000);
  expect([(await app.send('list', 2, { all })).reason, hub.calls.length]).toEqual(['unchanged', 10]);
});
