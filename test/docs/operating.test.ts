import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startStripe } from '../doubles/stripe.js';
import { stripeEvent } from '../support/deliveries.js';
import { argumentsOf, shell, shellLinesOf } from '../support/docs.js';
import { startHookwell, TOKEN } from '../support/hookwell.js';
import { stripeContacts } from '../support/stripe-contacts.js';

/** The pages whose commands need a running Hookwell, followed in turn on one. */

let app;
let stripe;
beforeAll(async () => {
  stripe = await startStripe();
  const created = Math.floor(Date.now() / 1000) - 60;
  stripe.events.push(stripeEvent('customer.created', { id: 'cus_123', name: 'Example Ltd' }, { id: 'evt_1', created }));
  app = await startHookwell({ ...stripeContacts(stripe), encryption: { keys: [randomBytes(32).toString('hex')] } });
});
afterAll(() => Promise.all([app.stop(), stripe.close()]));

/** Returns what each command printed. */
async function follow(page) {
  const outputs = [];
  for (const line of shellLinesOf(page)) {
    const args = argumentsOf(line);
    const result = args && (await app.cli(...args));
    if (result) expect({ args, ...result }).toMatchObject({ code: 0 });
    const local = line.replaceAll('http://127.0.0.1:8081', app.adminUrl);
    outputs.push(result?.stdout ?? (await shell(local, { env: { HOOKWELL_ADMIN_TOKEN: TOKEN } })).output);
  }
  return outputs;
}
const saying = (...texts) => texts.map((text) => expect.stringContaining(text));

test('the reconciliation page counts, recovers and reads back', async () => {
  expect(await follow('docs/reconciliation.md')).toEqual(saying('1 would be recovered', '1 recovered', 'read back'));
  await app.reaches('stripe:evt_1', 'succeeded');
});

test('the destinations page pauses and resumes', async () => {
  expect(await follow('docs/destinations.md')).toEqual(saying('crm is paused', 'crm is running'));
});

test('the API page reads an event and counts dead letters', async () => {
  const replies = (await follow('docs/api.md')).map((text) => JSON.parse(text));
  expect(replies).toMatchObject([{ key: 'stripe:evt_1', status: 'succeeded' }, { matched: 0 }]);
});

test("the data page gives the codec's address, and erases a record", async () => {
  const [codec, erased] = await follow('docs/data.md');
  expect(codec).toBe((await (await fetch(`${app.uiUrl}/api/v1/settings`)).json()).Codec.Endpoint);
  expect(erased).toContain('Erased');
  expect((await app.get('/records/contact/cus_123')).fields).toEqual([]);
});
