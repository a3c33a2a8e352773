import { describe, expect, test } from 'vitest';
import { SALES_TYPES, startSales } from '../../support/sales.js';
import { hasSamples, sample } from '../../support/samples.js';

const rollups = (from) => ({
  spent: { from, sum: 'total' },
  largest: { from, max: 'total' },
  sales: { from, count: true },
});

test.each([...SALES_TYPES, 'postgres with numeric columns'])(
  '%s takes totals as numbers, text, 0 and null',
  async (name) => {
    const [type] = name.split(' ');
    const deal = {
      delete: 'body.deleted',
      fields: { total: 'body.total' },
      parents: [{ record: 'contact', key: '"c"' }],
    };
    const routes = [
      { record: 'contact', fields: { name: 'body.id' } },
      { record: 'deal', ...deal },
    ];
    const app = await startSales(type, routes, { rollups: rollups('deal') });
    if (name !== type)
      await app.execute(
        'create table contact (id text primary key, spent numeric(12,2), largest numeric, sales integer)',
      );
    let second = 0;
    for (const [record, body, expected] of [
      ['contact', { id: 'c' }, [0, null, 0]],
      ['deal', { id: 'a', total: 0.1 }, [0.1, 0.1, 1]],
      ['deal', { id: 'b', total: '49.20' }, [49.3, 49.2, 2]],
      ['deal', { id: 'b', total: -0.3 }, [-0.2, 0.1, 2]],
      ['deal', { id: 'a', deleted: true }, [-0.3, -0.3, 1]],
      ['deal', { id: 'b', deleted: true }, [0, null, 0]],
    ]) {
      await app.send(record, ++second, body);
      await app.drain();
      expect(await app.numbers('contact', 'c', 'spent', 'largest', 'sales')).toEqual(expected);
    }
  },
);

describe.skipIf(!hasSamples).each(SALES_TYPES)('public samples on %s', (type) => {
  test('a Shopify order lands with its lines', async () => {
    const events = ['orders/create'];
    const routes = [
      { events, record: 'contact', key: 'body.customer.id', fields: { name: 'body.customer.last_name' } },
      {
        events,
        record: 'order',
        fields: { name: 'body.name', total: 'body.total_price', currency: 'body.currency' },
        parents: [{ record: 'contact', key: 'body.customer.id' }],
      },
      {
        events,
        each: 'body.line_items',
        record: 'line',
        key: 'item.id',
        fields: { name: 'item.title', quantity: 'item.quantity', price: 'item.price' },
        parents: [{ record: 'order', key: 'body.id' }],
      },
    ];
    const sources = { app: { provider: 'shopify', secrets: ['x'] } };
    const app = await startSales(type, routes, { rollups: rollups('order'), sources });
    expect((await app.send(events[0], 1, sample('shopify', 'orders.create'))).status).toBe('succeeded');
    await app.drain();
    const lines = Object.keys(await app.rows('line')).sort();
    expect(lines).toEqual(['141249953214522980', '866550311766439000']);
    for (const line of lines) {
      expect(await app.numbers('line', line, 'quantity', 'price')).toEqual([1, 199]);
      expect(await app.parentsOf('line', line)).toEqual(['820982911946154500']);
    }
    expect(await app.numbers('contact', '115310627314723950', 'spent', 'sales')).toEqual([388, 1]);
  });

  test('a Stripe invoice lands with its line', async () => {
    const [events, invoice] = [['invoice.paid'], 'body.data.object'];
    const routes = [
      { events, record: 'contact', key: `${invoice}.customer`, fields: { name: `${invoice}.customer` } },
      {
        events,
        record: 'invoice',
        key: `${invoice}.id`,
        fields: { currency: `$uppercase(${invoice}.currency)` },
        parents: [{ record: 'contact', key: `${invoice}.customer` }],
      },
      {
        events,
        each: `${invoice}.lines.data`,
        record: 'line',
        key: 'item.id',
        fields: { name: 'item.description', quantity: 'item.quantity', price: '$money(item.amount, item.currency)' },
        parents: [{ record: 'invoice', key: `${invoice}.id` }],
      },
    ];
    const app = await startSales(type, routes, { sources: { app: { provider: 'stripe', secrets: ['whsec_x'] } } });
    const body = sample('stripe', 'invoice.paid');
    const { id, customer, lines } = JSON.parse(body).data.object;
    const [line] = lines.data;
    expect((await app.send(events[0], 1, body)).status).toBe('succeeded');
    expect(Object.values(await app.rows('line'))).toMatchObject([{ [app.field('line', 'name')]: line.description }]);
    expect(await app.numbers('line', line.id, 'quantity', 'price')).toEqual([1, 0]);
    expect(await app.parentsOf('line', line.id)).toEqual([id]);
    expect(await app.parentsOf('invoice', id)).toContain(customer);
  });
});
