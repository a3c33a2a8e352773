import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fromStripe, stripeEvent } from '../support/deliveries.js';
import { startHookwell } from '../support/hookwell.js';
import { ROOT } from '../support/process.js';

const file = (name) => join(ROOT, 'examples/one-contact', name);

let app;
beforeAll(async () => {
  app = await startHookwell(file('hookwell.yaml'), { env: { STRIPE_SECRET: '', SHOPIFY_SECRET: '' } });
});
afterAll(() => app.stop());

test('both sources fill one contact through a changed address, and a newer event never overwrites what the other owns', async () => {
  const contact = {
    ext_id: 'cus_one_contact',
    email: 'billing@example.com',
    stripe_id: 'cus_one_contact',
    shopify_id: '7001',
    name: 'Example Ltd',
    phone: '+12025550199',
  };
  expect((await app.cli('send', 'stripe', file('stripe-event.json'))).code).toBe(0);
  expect((await app.cli('send', 'shopify', file('shopify-event.json'), '--type', 'customers/update')).code).toBe(0);
  expect(app.rows('contacts')).toEqual([contact]);

  const customer = {
    id: contact.stripe_id,
    object: 'customer',
    email: 'accounts@example.com',
    name: 'Example plc',
    phone: null,
  };
  const newest = stripeEvent('customer.updated', customer, { created: Math.floor(Date.now() / 1000) + 60 });
  await app.deliver('stripe', fromStripe(newest, { secret: 'whsec_one_contact' }));
  expect(app.rows('contacts')).toEqual([{ ...contact, name: 'Example plc', email: 'accounts@example.com' }]);
});
