import { rmSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { starterFor } from '../../src/cli/recipes/index.js';
import { tryPayload } from '../../src/cli/try-payload.js';
import { configFrom } from '../support/config.js';
import { tempDir } from '../support/files.js';
import { hasSamples, sample, sampleNames } from '../support/samples.js';

const data = tempDir();
afterAll(() => rmSync(data, { recursive: true }));

function open(from, to, more = '') {
  const starter = starterFor(from, to);
  const env = starter.variables.map(({ name, value }) => `${name}=${value}\n`).join('');
  const config = configFrom(starter.config, { '.env': env + more });
  async function attempt(source, body, type) {
    const bytes = Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body));
    const [{ routes }] = await tryPayload(config, data, config.sources.get(source), bytes, type);
    expect(routes.filter(({ outcome }) => outcome === 'error')).toEqual([]);
    return routes.filter(({ outcome }) => outcome === 'write');
  }
  /** What a sample writes once `edit` has changed its object, by record. */
  async function written(name, edit) {
    const { source, type, body } = structuredClone(starter.samples.find(({ file }) => file.includes(name)));
    edit(body.data?.object ?? body, body);
    const writes = await attempt(source, body, type);
    return Object.fromEntries(writes.map(({ record, key, fields }) => [record, { key, ...fields }]));
  }
  return { starter, config, attempt, written };
}

const RECIPES = ['stripe', 'shopify', 'stripe,shopify'].flatMap((from) =>
  ['hubspot', 'salesforce', 'sql'].map((to) => [from, to]),
);

test.each(RECIPES)('%s into %s has no warning, and each of its samples writes something', async (from, to) => {
  const { starter, config, attempt } = open(from, to);
  expect(config.warnings).toEqual([]);
  for (const { source, body, type } of starter.samples) expect(await attempt(source, body, type)).not.toEqual([]);
});

test.skipIf(!hasSamples).each(['hubspot', 'salesforce', 'sql'])('public payloads map into %s', async (to) => {
  const { attempt } = open('stripe,shopify', to, 'ALLOW_TEST_EVENTS=true');
  const writing = [];
  for (const source of ['stripe', 'shopify'])
    for (const name of sampleNames(source)) {
      const type = source === 'shopify' ? name.replace('.', '/') : undefined;
      if ((await attempt(source, sample(source, name), type)).length > 0) writing.push(name);
    }
  expect(writing).toEqual(
    expect.arrayContaining([
      'charge.refunded',
      'customer.subscription.created',
      'customer.updated',
      'invoice.paid',
      'customers.create',
      'orders.updated',
    ]),
  );
});

test('an unknown name is refused with the known ones, and the order of sources makes no difference', () => {
  expect(() => starterFor('stripe,', 'sql')).toThrow('--from has no recipe for "". There are: stripe, shopify.');
  expect(() => starterFor('stripe', 'http')).toThrow('There are: hubspot, salesforce, sql.');
  expect(starterFor('Shopify, stripe,stripe', 'sql').config).toBe(starterFor('stripe,shopify', 'sql').config);
});

describe('the mapping', () => {
  const { written } = open('stripe,shopify', 'sql');

  test("Shopify's address follows the shop", () => {
    const { config: text, variables } = starterFor('shopify', 'sql');
    const env = variables.map(({ name, value }) => `${name}=${value}\n`).join('');
    const probe = `${text}  - { source: shopify, events: [x], record: order, key: '"\${SHOPIFY_URL:-https://\${SHOPIFY_SHOP}}"' }\n`;
    const keyWith = (more) => configFrom(probe, { '.env': env + more }).routes.at(-1).write.key.text;
    expect([keyWith(''), keyWith('SHOPIFY_URL=http://127.0.0.1:9')]).toEqual([
      '"https://example.myshopify.com"',
      '"http://127.0.0.1:9"',
    ]);
  });

  test('test data is skipped unless it is allowed', async () => {
    const allowing = open('stripe,shopify', 'sql', 'ALLOW_TEST_EVENTS=true');
    const asTest = (_object, event) => Object.assign(event, { livemode: false, test: true });
    for (const name of ['stripe-customer', 'subscription', 'invoice', 'charge', 'order']) {
      expect(await written(name, asTest)).toEqual({});
      expect(await allowing.written(name, asTest)).not.toEqual({});
    }
  });

  test.each([
    [' Mary  Ann Lee ', 'Mary Ann', 'Lee'],
    ['Acme', null, 'Acme'],
    [null, undefined, undefined],
  ])('the name %j is split', async (name, first, last) => {
    const { contact } = await written('stripe-customer', (one) => Object.assign(one, { name }));
    expect([contact.first_name, contact.last_name]).toEqual([first, last]);
  });

  test.each([
    [{}, 20],
    [{ currency: 'jpy' }, 2000],
    [{ unit_amount: 100, recurring: { interval: 'day', interval_count: 1, usage_type: 'licensed' } }, 60.83],
    [{ unit_amount: null }, 0],
    [{ transform_quantity: { divide_by: 5, round: 'up' } }, 10],
    [{ transform_quantity: { divide_by: 5, round: 'down' } }, 0],
  ])('two seats at 120 a year, but with %j, bring %d a month', async (price, mrr) => {
    const records = await written('subscription', (one) => Object.assign(one.items.data[0].price, price));
    expect(records.subscription_item.mrr).toBe(mrr);
  });

  test('a guest has one key however the address is spelt, and an authorization that was released is no refund', async () => {
    const guest = { customer: null, billing_details: { email: null }, receipt_email: ' Guest@Example.com' };
    expect(await written('charge', (one) => Object.assign(one, guest, { amount_captured: 0 }))).toMatchObject({
      contact: { key: 'guest-guest@example.com' },
      payment: { paid: 0, refunded: 0, net: 0 },
    });
  });

  test.each([
    [{}, 12.5, 32.4],
    [{ status: 'failure' }, 0, 44.9],
    [{ amount: '1900', currency: 'JPY' }, 12.5, 32.4],
  ])('a refund with %j takes %d off an order', async (transaction, refunded, net) => {
    const { payment } = await written('order', (one) => Object.assign(one.refunds[0].transactions[0], transaction));
    expect(payment).toMatchObject({ paid: 44.9, refunded, net });
  });
});
