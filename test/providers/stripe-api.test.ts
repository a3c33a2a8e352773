import { expect, onTestFinished, test } from 'vitest';
import { parseJson } from '../../src/base/values/parse-json.js';
import { checkSources } from '../../src/cli/check-sources.js';
import { stripeTieHints } from '../../src/providers/stripe/ties.js';
import { startStripe } from '../doubles/stripe.js';
import { configFrom } from '../support/config.js';
import { SOURCES, stripeEvent } from '../support/deliveries.js';
import { startPipeline } from '../support/pipeline.js';
import { stripeContacts } from '../support/stripe-contacts.js';
import { sourceOf } from './inbound.js';

const [OLD, NEW] = ['2020-08-27', '2026-11-18.endive'];
const NOW_S = 1_800_000_000;
const WINDOW = { sinceMs: 0, untilMs: NOW_S * 1000 };
const ADA = { id: 'cus_1', object: 'customer', name: 'Ada' };

async function start(options) {
  const api = await startStripe(options);
  onTestFinished(api.close);
  const open = (more) => sourceOf({ ...SOURCES.stripe, apiKey: api.apiKey, baseUrl: api.url, ...more }).adapter;
  return { api, open };
}
const event = (type, object, more) => ({ ...stripeEvent(type, object, { created: NOW_S }), api_version: OLD, ...more });

test('a listed event of another version gets its object in apiVersion, and keeps its ID and time', async () => {
  const { api, open } = await start();
  const invoice = { id: 'in_1', object: 'invoice' };
  api.objects.push({ ...invoice, versions: { [OLD]: { subscription: 'sub_1' }, [NEW]: { parent: 'sub_1' } } });
  api.events.push(event('invoice.paid', { ...invoice, subscription: 'sub_1' }, { id: 'evt_old' }));
  api.events.push(event('invoice.paid', invoice, { api_version: NEW }));
  const { items, caveat } = await open({ apiVersion: NEW }).lister.page(WINDOW);
  expect([items.map(({ kind }) => kind), caveat, api.calls.length]).toEqual([['event', 'reference'], undefined, 1]);
  const fetched = await items[1].fetch();
  expect(fetched).toMatchObject({ id: 'evt_old', type: 'invoice.paid', occurredAt: BigInt(NOW_S) * 10n ** 9n });
  expect(parseJson(fetched.body).api_version).toBe(NEW);
  expect(parseJson(fetched.body).data).toEqual({ object: { ...invoice, parent: 'sub_1' } });
});

test('of an object that cannot be fetched, only its deletion is recovered in another version', async () => {
  const { api, open } = await start();
  api.objects.push({ id: ADA.id, object: 'customer', deleted: true });
  api.events.push(
    event('balance.available', { object: 'balance' }),
    event('customer.updated', ADA),
    event('customer.deleted', ADA),
  );
  const [deletion, ...others] = (await open({ apiVersion: NEW }).lister.page(WINDOW)).items;
  expect(parseJson((await deletion.fetch()).body).data.object).toEqual(api.objects[0]);
  expect(others).toHaveLength(2);
  for (const item of others)
    await expect(item.fetch()).rejects.toMatchObject({
      message: expect.stringContaining(item.id),
      consequence: { failsRun: true },
    });
});

test.each([
  [true, 1, 71, 1],
  [true, 1, 73, 0],
  [true, 0, 0, 0],
  [false, 1, 5, 1],
  [false, 1, 7, 0],
])(
  'livemode %s with %i webhooks pending after %i hours leaves %i to Stripe',
  async (livemode, pending_webhooks, hours, left) => {
    const { api, open } = await start();
    api.events.push(event('customer.updated', ADA, { livemode, pending_webhooks, created: NOW_S - hours * 3600 }));
    const { items, pending } = await open().lister.page(WINDOW);
    expect([items.length, pending.length]).toEqual([1 - left, left]);
  },
);

test("an organization's key lists and fetches by context", async () => {
  const { api, open } = await start({ apiKey: 'sk_org_for_the_double' });
  api.objects.push({ ...ADA, name: 'Now', account: 'acct_1' });
  api.events.push(event('customer.updated', ADA, { account: 'acct_1' }));
  await expect(open().lister.page(WINDOW)).rejects.toThrow('"accounts"');
  const { items, next } = await open({ accounts: ['acct_1'] }).lister.page(WINDOW);
  expect([items[0].event.context, next]).toEqual([{ account: 'acct_1' }, undefined]);
  const body = parseJson(items[0].event.body);
  for (const one of [body, { ...body, account: 'acct_1' }])
    expect((await open().refetch(one)).data.object.name).toBe('Now');
});

test('processing and requires_capture have no order, and a final status keeps its stored stage', () => {
  const stage = (status) => stripeTieHints(event('payment_intent.x', { object: 'payment_intent', status })).stage;
  expect(['processing', 'requires_capture', 'succeeded', 'canceled'].map(stage)).toEqual([1, 1, 3, 3]);
});

test.each(['ab', 'ba'])(
  'a tie that the key may not look into is merged by rank with a warning, in the order %s',
  async (order) => {
    const { api } = await start({ apiKey: 'rk_test_restricted' });
    api.denied.add('customer');
    const pipeline = await startPipeline(stripeContacts(api));
    onTestFinished(() => pipeline.close());
    let report;
    for (const id of order)
      report = await pipeline.send('customer.updated', 1, event('customer.updated', { ...ADA, name: id }), {
        source: 'stripe',
        id,
      });
    expect(report).toMatchObject({
      status: order === 'ab' ? 'succeeded' : 'skipped',
      warnings: [expect.stringMatching(/merged by rank.*read Customers \(rak_customer_read\)/)],
    });
    expect(JSON.stringify(report)).not.toContain('rk_test');
    expect(pipeline.sql('select name from contacts')).toMatchObject([{ name: 'b' }]);
  },
);

test('the live check names the versions, and the permissions that the routes need', async () => {
  const { api } = await start();
  const check = (more) => {
    const config = stripeContacts(api);
    Object.assign(config.sources.stripe, more);
    config.routes[0].events = ['customer.subscription.*'];
    return checkSources(configFrom(config));
  };
  const warned = (pattern) => ['stripe (stripe source): 1 warning', expect.stringMatching(pattern)];
  api.events.push(event('customer.updated', ADA, { created: 1 }));
  api.denied.add('customer');
  expect(await check({ apiVersion: OLD })).toEqual(['stripe (stripe source): ok']);
  expect(await check()).toEqual(warned(/2020-08-27.*Set the source's apiVersion/));
  expect(await check({ apiVersion: NEW })).toEqual(warned(/as it is at recovery/));
  expect(await check({ apiKey: 'wrong' })).toEqual(warned(/401.*apiKey/));
  api.denied.add('subscription');
  expect(await check({ apiVersion: OLD })).toEqual(warned(/Subscriptions \(rak_subscription_read\)/));
  api.denied.add('event');
  expect((await check())[1]).toContain('Events (rak_event_read)');
  expect(await check({ apiKey: undefined })).toEqual([]);
});
