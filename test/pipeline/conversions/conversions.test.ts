import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Keyring } from '../../../src/base/crypto/keyring.js';
import { toCsv } from '../../../src/base/values/csv.js';
import { conversionId, Ledger } from '../../../src/pipeline/conversions/ledger.js';
import { openStore } from '../../../src/store/store.js';
import { configFrom } from '../../support/config.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell } from '../../support/hookwell.js';
import { createDatabase } from '../../support/postgres.js';

const commission = {
  affiliate: '$record("click", body.click).affiliate',
  upline: { record: 'affiliate', field: 'referred_by' },
  amount: 'body.amount',
  currency: '"usd"',
  rates: [0.29, 0.05, 0.01],
};
const screen = {
  rules: [
    { code: 'risky', when: 'body.risk > 70', score: 50 },
    { code: 'bot', when: 'body.risk > 90', score: 50 },
  ],
  hold: 50,
  reject: 100,
};
const config = () =>
  structuredClone({
    sources: SOURCES,
    destinations: { crm: SQLITE_CRM },
    records: Object.fromEntries(
      ['affiliate', 'click', 'sale'].map((name) => [name, { destination: 'crm', object: name, keyField: 'id' }]),
    ),
    routes: [
      {
        source: 'app',
        events: ['conversion'],
        once: 'body.order',
        screen,
        commission,
        record: 'sale',
        key: 'body.order',
      },
      {
        source: 'app',
        events: ['hurried'],
        once: 'body.order',
        screen: { ...screen, wait: '300ms' },
        commission: { ...commission, programme: 'app' },
      },
      { source: 'app', events: ['refund'], once: 'body.id', refund: { of: 'body.order', amount: 'body.amount' } },
      { source: 'app', events: ['refunded_so_far'], refund: { of: 'body.order', total: 'body.amount' } },
      { source: 'app', events: ['cancelled'], refund: { of: 'body.order' } },
      { source: 'app', events: ['affiliate'], record: 'affiliate', key: 'body.id', fields: { referred_by: 'body.by' } },
      { source: 'app', events: ['click'], record: 'click', key: 'body.id', fields: { affiliate: 'body.id' } },
    ],
  });

let app;
let storeUrl;
beforeAll(async () => {
  storeUrl = await createDatabase();
  app = await startHookwell({ ...config(), store: storeUrl });
  for (const [id, by] of [
    ['low', 'mid'],
    ['mid', 'top'],
    ['top', null],
    ['ping', 'pong'],
    ['pong', 'ping'],
    ['orphan', 'ghost'],
    ['=1+1', null],
  ]) {
    await app.deliver('app', fromApp({ type: 'affiliate', id, by }));
    await app.deliver('app', fromApp({ type: 'click', id }));
  }
});
afterAll(async () => {
  await app.stop();
});

const sale = (order, more) => fromApp({ type: 'conversion', order, click: 'top', amount: 100, ...more });
const entries = async (order) =>
  (await app.get('/commissions?limit=1000')).items
    .filter((item) => item.conversion === order)
    .map((item) => [item.affiliate, item.level, item.amount_minor]);
const review = (key, decision, more) =>
  app.api('POST', `/events/${key}/review`, { decision, note: 'checked', ...more });
async function reset(key) {
  const { run_id } = await app.event(key);
  await app.temporal('workflow', 'reset', '-w', key, '--type', 'FirstWorkflowTask', '--reason', 'test');
  expect((await app.event(key)).run_id).not.toBe(run_id);
  return app.settled(key);
}

test.each([
  // 100 * 0.29 is 28.999999999999996 in floating point.
  [
    'up the tree, in exact decimals',
    'low',
    [
      ['low', 1, 29],
      ['mid', 2, 5],
      ['top', 3, 1],
    ],
  ],
  [
    'until a cycle',
    'ping',
    [
      ['ping', 1, 29],
      ['pong', 2, 5],
    ],
  ],
  ['until a missing upline', 'orphan', [['orphan', 1, 29]]],
])('commissions go %s', async (name, click, expected) => {
  await app.deliver('app', sale(name, { click }));
  expect(await entries(name)).toEqual(expected);
});

test.each([
  [undefined, 'the amount is missing'],
  [-1, 'the amount -1 is negative'],
  [10.5, 'the amount 10.5 is fractional'],
  ['ten', 'the amount "ten" is not a number'],
])('an amount of %j is a dead letter that says so, and leaves the key free', async (amount, message) => {
  expect((await app.deliver('app', sale(`bad ${amount}`, { amount }))).error.message).toContain(
    `commission.amount: ${message}`,
  );
  expect((await app.deliver('app', sale(`bad ${amount}`))).status).toBe('succeeded');
});

test('replies for credited, held and rejected conversions differ only in their key, also on repeats', async () => {
  const deliveries = [0, 80, 95].map((risk) => sale(`alike ${risk}`, { risk }));
  const replies = async () => {
    const all = await Promise.all(deliveries.map((delivery) => app.post('app', delivery)));
    const seen = all.map(({ status, headers, body, text }) => [
      status,
      [...headers].filter(([name]) => name !== 'date'),
      text.replace(body.key, 'KEY'),
    ]);
    expect(seen).toEqual([seen[0], seen[0], seen[0]]);
    return all.map((reply) => reply.body.key);
  };
  const [credited, held, rejected] = await replies();
  await app.reaches(credited, 'succeeded');
  expect((await app.reaches(held, 'held')).reason).toBe('risky');
  expect((await app.reaches(rejected, 'rejected')).reason).toBe('risky, bot');
  await replies();
  expect(app.rows('sale').filter(({ id }) => id.startsWith('alike'))).toEqual([{ id: 'alike 0' }]);
});

test('a conversion that arrives before its click waits for it', async () => {
  const key = await app.send('app', sale('early', { click: 'late' }));
  expect((await app.reaches(key, 'waiting')).reason).toBe('waiting for click late');
  await app.send('app', fromApp({ type: 'click', id: 'late' }));
  await app.reaches(key, 'succeeded');
  expect(await entries('early')).toEqual([['late', 1, 29]]);
});

test('two reviewers deciding at once give one decision', async () => {
  for (const order of ['race 1', 'race 2', 'race 3']) {
    const key = await app.send('app', sale(order, { risk: 80 }));
    await app.reaches(key, 'held');
    expect((await review(key, 'approve', { note: '' })).status).toBe(400);
    const decisions = order === 'race 2' ? ['reject', 'approve'] : ['approve', 'reject'];
    const statuses = (await Promise.all(decisions.map((decision) => review(key, decision)))).map(
      (reply) => reply.status,
    );
    expect(statuses.toSorted()).toEqual([200, 409]);
    const approved = decisions[statuses.indexOf(200)] === 'approve';
    expect((await app.settled(key)).status).toBe(approved ? 'succeeded' : 'rejected');
    expect(await entries(order)).toEqual(approved ? [['top', 1, 29]] : []);
  }
});

test('an overrule that was cut short after the credit is finished by repeating it', async () => {
  const { key } = await app.deliver('app', sale('cut short', { risk: 99 }));
  const store = await openStore({ store: storeUrl, file: 'hookwell.yaml', keyring: new Keyring([]) }, '.');
  onTestFinished(store.close);
  const decision = { decision: 'approve', actor: 'api', note: 'checked', at: new Date().toISOString() };
  await new Ledger(store).decide(conversionId('app', 'cut short'), decision, true);
  expect((await review(key, 'approve', { overrule: true })).status).toBe(200);
  await app.reaches(key, 'succeeded');
  expect(await entries('cut short')).toEqual([['top', 1, 29]]);
  expect((await review(key, 'approve', { overrule: true })).status).toBe(409);
});

test('a held conversion that nobody decides is rejected at the time limit', async () => {
  const { key, status } = await app.deliver('app', sale('undecided', { type: 'hurried', risk: 80 }));
  expect(status).toBe('rejected');
  expect((await app.get(`/events/${key}/story`)).conversions).toMatchObject([
    { review: { actor: 'Hookwell', decision: 'reject' } },
  ]);
});

test('refunds reverse in part or whole, once, also when they come first, and leave no cent behind', async () => {
  const refund = (order, more) => app.deliver('app', fromApp({ type: 'refund', order, ...more }));
  await refund('parts', { id: 'r1', amount: 33 });
  await app.deliver('app', sale('parts'));
  expect((await refund('parts', { id: 'r1', amount: 33 })).status).toBe('skipped');
  await refund('parts', { id: 'r2', amount: 33 });
  await refund('parts', { id: 'r3', amount: 50 });
  expect((await entries('parts')).map(([, , amount]) => amount)).toEqual([29, -10, -10, -9]);

  await app.deliver('app', sale('running total'));
  for (const amount of [60, 20]) await refund('running total', { type: 'refunded_so_far', amount });
  await refund('running total', { type: 'cancelled' });
  expect((await entries('running total')).map(([, , amount]) => amount)).toEqual([29, -18, -11]);
});

test('statements go by period, show held amounts apart, and export as CSV without formulas', async () => {
  await app.deliver('app', sale('formula', { click: '=1+1', amount: 1000 }));
  await app.deliver('app', fromApp({ type: 'refund', id: 'r', order: 'formula', amount: 100 }));
  await app.reaches(await app.send('app', sale('formula held', { click: '=1+1', risk: 80 })), 'held');
  const query = `?affiliate=${encodeURIComponent('=1+1')}`;
  expect((await app.get(`/statements.csv${query}&from=2020-01-01`)).split('\r\n')).toEqual([
    'affiliate,currency,credited_minor,reversed_minor,net_minor,held_minor',
    "'=1+1,USD,290,29,261,29",
    '',
  ]);
  expect((await app.get(`/statements${query}&to=2020-01-01`)).items).toEqual([]);
  expect(toCsv([['\t=a', ' @b', 'c;-d', 'e,"+f', -5]])).toBe('\ufeff"\'\t\'=a","\' @b","c;\'-d","e,""+f",-5\r\n');
});

test('the ledger cannot be changed or emptied', async () => {
  const client = new pg.Client(storeUrl);
  await client.connect();
  for (const statement of ['update hw_ledger set amount_minor = 0', 'delete from hw_ledger', 'truncate hw_ledger']) {
    await expect(client.query(statement)).rejects.toThrow('append-only');
  }
  await client.end();
});

test('after the rules change, a reset pays nothing twice and no rejection, until somebody overrules it', async () => {
  const [paid, fraud] = [await app.deliver('app', sale('paid')), await app.deliver('app', sale('fraud', { risk: 99 }))];
  app.editConfig(({ routes }) => {
    routes[0] = {
      ...routes[0],
      events: ['conversion', 'more'],
      once: '"new " & body.order',
      screen: undefined,
      commission: { ...commission, rates: [0.9] },
    };
  });
  expect([(await reset(paid.key)).status, (await reset(fraud.key)).status]).toEqual(['succeeded', 'rejected']);
  expect([
    await entries('paid'),
    await entries('new paid'),
    await entries('fraud'),
    await entries('new fraud'),
  ]).toEqual([[['top', 1, 29]], [], [], []]);
  expect((await app.get(`/events/${fraud.key}/story`)).conversions).toMatchObject([
    {
      score: 100,
      reasons: ['risky', 'bot'],
      facts: expect.arrayContaining([{ record: 'click', key: 'top', fields: { affiliate: 'top' } }]),
    },
  ]);

  expect((await review(fraud.key, 'approve')).status).toBe(409);
  expect((await review(fraud.key, 'approve', { overrule: true })).status).toBe(200);
  await app.reaches(fraud.key, 'succeeded');
  expect(await entries('fraud')).toEqual([['top', 1, 29]]);
});

test.each([
  [{ commission: { ...commission, rates: [20] } }, 'commission.rates[0]: must be a share from 0 to 1'],
  [{ commission: { ...commission, rates: [0.6, 0.6] } }, 'add up to more than the whole amount'],
  [
    { commission, screen: { ...screen, rules: [screen.rules[0], screen.rules[0]] } },
    'must each have a code of their own',
  ],
  [{ refund: { of: 'body.order' } }, 'has nothing to reverse'],
  [{ screen }, 'A route needs "record", "commission", "refund" or "erase"'],
])('a route with %j is refused', (route, message) => {
  expect(() => configFrom({ ...config(), routes: [{ source: 'app', events: ['x'], ...route }] })).toThrow(message);
});

test('commission routes of one source share its keys in any order, and must be told apart where that could drop one', () => {
  const route = (events, once) => ({ source: 'app', events, once, commission });
  const load = (...routes) => configFrom({ ...config(), routes });
  expect(
    load(route(['a'], 'body.order'), route(['b'], 'body.order')).routes.map((one) => one.conversion.programme),
  ).toEqual(['app', 'app']);
  expect(() => load(route(['a'], 'body.order'), route(['b'], 'body.user'))).toThrow('Give each a "programme"');
  expect(() => load(route(['a'], 'body.order'), route(['*'], 'body.order'))).toThrow('Give each a "programme"');
});
