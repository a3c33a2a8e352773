import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../doubles/hubspot.js';
import { QUICK } from '../../support/crms.js';
import { startPipeline } from '../../support/pipeline.js';
import { latch } from '../../support/waiting.js';
import { startShop } from './shop.js';

async function withCustomers(edit, options) {
  const shop = await startShop(edit, options);
  for (const id of ['ann', 'bo']) await shop.send('customer', 0, { id, email: `${id}@example.com` });
  return shop;
}

async function withHubSpot() {
  const hub = await startHubSpot({ properties: { companies: { seats: 'number' } } });
  const route = (record, more) => ({ source: 'app', events: [record], record, key: 'body.id', ...more });
  const app = await startPipeline({
    destinations: { crm: { type: 'hubspot', token: hub.token, baseUrl: hub.url, ...QUICK, settle: '1h' } },
    records: {
      company: {
        destination: 'crm',
        object: 'companies',
        keyField: 'ext_id',
        rollups: { seats: { from: 'seat', count: true } },
      },
      seat: {},
    },
    routes: [
      route('company', { fields: { name: 'body.name' } }),
      route('seat', { parent: { record: 'company', key: '"c"', wait: '0s', onTimeout: 'write' } }),
    ],
  });
  onTestFinished(() => Promise.all([app.close(), hub.close()]));
  return { app, hub };
}

const failures = async ({ store }) =>
  (await store.records.failures(store.db, ['customer'], 5)).rows.map(({ data }) => data.totals.problems);

test('five invoices of 1000 come to 5000 when they arrive at once, and a new customer starts at nothing', async () => {
  const shop = await withCustomers(undefined, { workers: 2 });
  expect(shop.sql('select spent + 0 as spent, orders, largest from customers')[0]).toEqual({
    spent: 0,
    orders: 0,
    largest: null,
  });
  await Promise.all([5, 4, 3, 2, 1].map((n) => shop.order(n, `o${n}`, { customer: 'ann', cents: 100_000 })));
  expect(await shop.customer('ann')).toMatchObject({ spent: '5000.00', orders: 5, largest: '1000.00' });
});

test('totals follow a child that changes, moves, is refunded or is deleted, in exact decimals', async () => {
  const shop = await withCustomers();
  await shop.order(1, 'a', { customer: 'ann', cents: 10 });
  await shop.order(1, 'b', { customer: 'ann', cents: 20 });
  await shop.order(1, 'c', { customer: 'ann', cents: '900719925474099301', status: 'open' });
  await shop.send('refund', 2, { id: 'r', order: 'a', cents: 5 });
  expect(await shop.customer('ann')).toMatchObject({ spent: '0.30', orders: 3, refunded: '0.05' });
  await shop.order(3, 'c', { customer: 'ann', cents: '900719925474099301' });
  await shop.order(3, 'a', { customer: 'bo', cents: 10 });
  expect(await shop.customer('ann')).toMatchObject({ spent: '9007199254740993.21', orders: 2 });
  expect(await shop.customer('bo')).toMatchObject({ spent: '0.10', orders: 1, refunded: '0.05' });
  await shop.order(4, 'a', { deleted: true });
  expect(await shop.customer('bo')).toMatchObject({ orders: 0, largest: null });
});

test('two customers that turn out to be one have the orders of both', async () => {
  const shop = await withCustomers();
  await Promise.all(['ann', 'bo'].map((customer) => shop.order(1, customer, { customer })));
  await shop.drain();
  await shop.send('customer', 2, { id: 'bo', email: 'ann@example.com' });
  await shop.drain();
  expect(shop.sql('select spent, orders from customers')).toEqual([{ spent: '20.00', orders: 2 }]);
});

test('different currencies are not added: the total is empty and the record says why, until they are kept apart', async () => {
  const shop = await withCustomers();
  await shop.order(1, 'a', { customer: 'ann' });
  await shop.drain();
  await shop.order(1, 'b', { customer: 'ann', currency: 'usd' });
  expect(await shop.customer('ann')).toMatchObject({ spent: null, largest: null, orders: 2 });
  expect(await failures(shop)).toMatchObject([{ spent: expect.stringContaining('are in EUR and USD') }]);
  await shop.order(2, 'b', { customer: 'ann' });
  expect(await shop.customer('ann')).toMatchObject({ spent: '20.00' });
  expect(await failures(shop)).toEqual([]);
});

test.each([
  [
    'a currency field beside the amount',
    { total: 'body.cents', deal_currency_code: 'body.currency' },
    'are in EUR and USD',
  ],
  ['a value that is no number', { total: 'body.status' }, 'order a has "paid" as its total'],
])('%s stops a sum too', async (_name, fields, problem) => {
  const shop = await withCustomers(({ routes }) => Object.assign(routes[1].fields, fields));
  await shop.order(1, 'a', { customer: 'ann' });
  await shop.order(1, 'b', { customer: 'ann', currency: 'USD' });
  expect((await shop.customer('ann')).spent).toBeNull();
  expect((await failures(shop))[0].spent).toContain(problem);
});

test('a roll-up that is added or edited is worked out for the records that are there', async () => {
  let rollups;
  const shop = await withCustomers(({ records }) => {
    ({ rollups } = records.customer);
    records.customer.rollups = {};
  });
  await shop.order(1, 'a', { customer: 'ann' });
  await shop.order(1, 'b', { customer: 'ann', status: 'open' });
  for (const [where, spent] of [
    [rollups.spent.where, '10.00'],
    [undefined, '20.00'],
  ]) {
    shop.editConfig(({ records }) =>
      Object.assign(records.customer, { rollups: { ...rollups, spent: { ...rollups.spent, where } } }),
    );
    await expect.poll(() => shop.customer('ann')).toMatchObject({ spent, orders: 2 });
  }
  expect((await shop.customer('bo')).orders).toBe(0);
});

test('children that are counted while their parent is first written are in its totals', async () => {
  const { app, hub } = await withHubSpot();
  const [asked, counted] = [latch(), latch()];
  hub.intercept(async () => {
    asked.resolve();
    await counted.promise;
  });
  const parent = app.send('company', 1, { id: 'c' });
  await asked.promise;
  await app.send('seat', 1, { id: 's' });
  await expect
    .poll(async () => (await app.store.records.find(app.store.db, 'company', 'c')).data.totals.values)
    .toEqual({ seats: 1 });
  counted.resolve();
  await parent;
  await app.drain();
  expect(hub.records('companies').c.seats).toBe('1');
});

test('a total does not wait for a write in doubt to settle', async () => {
  const { app, hub } = await withHubSpot();
  await app.send('company', 1, { id: 'c', name: 'first' });
  const faults = [{ status: 502 }];
  hub.intercept(() => faults.shift());
  await app.send('company', 2, { id: 'c', name: 'second' });
  await app.send('company', 3, { id: 'c', name: 'third' });
  await app.send('seat', 1, { id: 's' });
  await expect.poll(() => hub.records('companies').c.seats).toBe('1');
  const row = () => app.store.records.find(app.store.db, 'company', 'c');
  await expect.poll(async () => (await row()).rewrite_at).toBe((await row()).data.doubt.untilMs);
});

test('a burst of children makes few writes of their parent', async () => {
  const shop = await withCustomers();
  shop.sql('create table writes (id text)');
  shop.sql('create trigger counted after update on customers begin insert into writes values (new.id); end');
  await Promise.all(Array.from({ length: 300 }, (_, n) => shop.order(1, `o${n}`, { customer: 'ann' })));
  expect(await shop.customer('ann')).toMatchObject({ spent: '3000.00', orders: 300 });
  expect(shop.sql('select * from writes').length).toBeLessThan(10);
});
