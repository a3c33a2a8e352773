import { expect, test } from 'vitest';
import { shopConfig } from '../pipeline/lists/shop.js';
import { configFrom } from '../support/config.js';

function load(edit) {
  const config = { sources: { app: { provider: 'generic', secrets: ['x'] } }, ...shopConfig() };
  const [, order, line, refund] = config.routes;
  edit({ ...config, rollups: config.records.customer.rollups, order, line, refund });
  return configFrom(structuredClone(config));
}
const customer = (more) => ({ record: 'customer', key: 'body.customer', ...more });
const parents = (route, ...all) => Object.assign(route, { parent: undefined, parents: all });

test.each([
  ['takes the place of "parent"', ({ order }) => (order.parents = [customer()])],
  [
    'would replace an earlier parent of the kind customer',
    ({ order }) => parents(order, customer({ link: 'a' }), customer({ link: 'a' })),
  ],
  ['"firm" is not among the records', ({ order }) => parents(order, customer(), customer({ record: 'firm' }))],
  ['needs the parent and the child in the same destination', ({ refund }) => (refund.parent.link = 'order_id')],
  ['must be the name of a column or relationship', ({ order }) => (order.parent.link = true)],
  ['is also the keyField', ({ rollups }) => (rollups.id = { from: 'order', count: true })],
  ['is also a field of a route', ({ rollups }) => (rollups.email = { from: 'order', count: true })],
  ['"sale" is not among the records', ({ rollups }) => (rollups.spent.from = 'sale')],
  ['no route gives a line a parent of the kind customer', ({ rollups }) => (rollups.orders.from = 'line')],
  [
    '"price" is not among the fields of order (total, status, refunded)',
    ({ rollups }) => (rollups.spent.sum = 'price'),
  ],
  ['"code" is not among the fields of order', ({ rollups }) => (rollups.spent.currency = 'code')],
  ['is worked out from itself', ({ rollups }) => (rollups.all = { from: 'customer', sum: 'all' })],
  ['needs "each" beside it', ({ order }) => (order.complete = 'true')],
  ['cannot be used with "commission", "screen" or "refund"', ({ line }) => (line.refund = { of: 'body.id' })],
  ['each: needs "record" beside it', ({ line }) => (line.record = undefined)],
  ['destination: is missing', ({ records }) => (records.refund = { object: 'refunds', keyField: 'id' })],
  ['needs a "destination"', ({ records }) => (records.refund = { match: { by: ['amount'] } })],
])('is refused: %s', (message, edit) => {
  expect(() => load(edit)).toThrow(message);
});

test.each([
  [
    'For a total or a count, use "rollups"',
    ({ routes }) => (routes[0].fields.spend = '$record("customer", body.id).spend + body.amount'),
  ],
  ['has no effect, since the link is customer', ({ order }) => (order.parent.label = 'Buyer')],
])('is warned of: %s', (message, edit) => {
  expect(load(edit).warnings).toEqual([expect.stringContaining(message)]);
});

test('two parents of one kind need no label when they are not linked', () => {
  expect(load(({ order }) => parents(order, customer(), customer({ key: 'body.payer' }))).warnings).toEqual([]);
});
