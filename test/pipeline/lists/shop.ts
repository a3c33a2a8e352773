import { onTestFinished } from 'vitest';
import { startPipeline } from '../../support/pipeline.js';

const table = (object) => ({ destination: 'crm', object, keyField: 'id' });
const same = (...names) => Object.fromEntries(names.map((name) => [name, `body.${name}`]));
const route = (record, more) => ({
  source: 'app',
  events: [record],
  record,
  key: 'body.id',
  delete: 'body.deleted',
  ...more,
});

/** Customers, their orders with lines, and refunds that only Hookwell holds. */
export const shopConfig = () => ({
  destinations: { crm: { type: 'sql', url: 'sqlite:${HOOKWELL_DATA}/crm.db', batch: { window: '2ms' } } },
  records: {
    customer: {
      ...table('customers'),
      match: { by: ['email'], duplicates: 'merge' },
      rollups: {
        spent: { from: 'order', sum: 'total', where: 'child.status = "paid"' },
        orders: { from: 'order', count: true },
        largest: { from: 'order', max: 'total' },
        refunded: { from: 'order', sum: 'refunded' },
      },
    },
    order: { ...table('orders'), rollups: { refunded: { from: 'refund', sum: 'amount' } } },
    line: table('lines'),
    refund: {},
  },
  routes: [
    route('customer', { fields: same('email') }),
    route('order', {
      fields: { total: '$money(body.cents, body.currency)', status: 'body.status' },
      parent: { record: 'customer', key: 'body.customer', link: 'customer' },
    }),
    {
      source: 'app',
      events: ['order'],
      each: 'body.deleted ? [] : body.lines',
      complete: '$not(body.cut = true)',
      record: 'line',
      key: 'item.id',
      fields: { quantity: '$number(item.quantity)' },
      parent: { record: 'order', key: 'body.id', link: 'order_id' },
    },
    route('refund', {
      fields: { amount: '$money(body.cents, "EUR")' },
      parent: { record: 'order', key: 'body.order' },
    }),
  ],
});

export async function startShop(edit = () => {}, options = {}) {
  const config = shopConfig();
  edit(config);
  const app = await startPipeline(config, options);
  onTestFinished(() => app.close());
  app.sql(
    'create table customers (id text primary key, email text, spent text, orders integer, largest text, refunded text)',
  );
  app.sql('create table orders (id text primary key, total text, status text, refunded text, customer text)');
  app.sql('create table lines (id text primary key, quantity integer check (quantity < 100), order_id text)');
  return {
    ...app,
    order: (second, id, body, more) =>
      app.send('order', second, { id, cents: 1000, currency: 'EUR', status: 'paid', ...body }, more),
    lines: () => app.sql('select id from lines order by id').map(({ id }) => id),
    async customer(id) {
      await app.drain();
      return app.sql('select * from customers where id = ?', id)[0];
    },
  };
}

export const linesOf = (...ids) => ids.map((id) => ({ id, quantity: 1 }));
