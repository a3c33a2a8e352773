import { sign } from '@octokit/webhooks-methods';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { mapLimited } from '../../../src/base/timing.js';
import { startEventList } from '../../doubles/event-list.js';
import { startGitHub } from '../../doubles/github.js';
import { startStripe } from '../../doubles/stripe.js';
import { fromApp, fromStripe, SOURCES, stripeEvent } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell, until } from '../../support/hookwell.js';

const GITHUB_SECRET = 'github-test-secret';
const HOUR_AGO_MS = Date.now() - 3_600_000;

let app;
let stripe;
let github;
let own;

/** Each makes an event happen at the provider, and returns its webhook. */
const HAPPEN = {
  stripe(id, atMs) {
    const event = stripeEvent('customer.created', { id }, { id, created: Math.floor(atMs / 1000) });
    stripe.events.push(event);
    return fromStripe(event);
  },
  async github(id, atMs) {
    const payload = { action: 'created', label: { id } };
    github.attempts.push({ guid: id, event: 'label', payload, atMs });
    const body = JSON.stringify(payload);
    const signature = await sign(GITHUB_SECRET, body);
    return { headers: { 'x-github-delivery': id, 'x-github-event': 'label', 'x-hub-signature-256': signature }, body };
  },
  app(id, atMs) {
    const payload = { type: 'signup', id, occurred_at: new Date(atMs).toISOString() };
    own.items.push({ key: id, at: payload.occurred_at, payload: { ...payload, only_listed: true } });
    return fromApp(payload, { key: id });
  },
};

beforeAll(async () => {
  [stripe, github, own] = await Promise.all([startStripe(), startGitHub(), startEventList()]);
  const listing = ({ apiKey, url }) => ({ apiKey, baseUrl: url, reconcile: { every: '6h', lookback: '1d' } });
  const paging = { by: 'cursor', parameter: 'after', next: 'meta.cursor' };
  const list = { path: '/cursor?from={since}&to={until}', items: 'data', id: 'key', body: 'payload', paging };
  const keys = Object.entries({
    stripe: 'body.data.object.id',
    versioned: 'body.data.object.id',
    github: 'body.label.id',
    app: 'body.id',
  });
  app = await startHookwell({
    sources: {
      stripe: { ...SOURCES.stripe, ...listing(stripe) },
      versioned: { ...SOURCES.stripe, ...listing(stripe), apiVersion: '2026-11-18.endive' },
      github: { provider: 'github', secrets: [GITHUB_SECRET], hook: github.hook, ...listing(github) },
      app: { ...SOURCES.app, list, ...listing(own) },
    },
    destinations: { crm: SQLITE_CRM },
    records: Object.fromEntries(keys.map(([name]) => [name, { destination: 'crm', object: name, keyField: 'id' }])),
    routes: keys.map(([source, key]) => ({ source, events: ['*'], record: source, key })),
  });
});
afterAll(() => Promise.all([app?.stop(), stripe.close(), github.close(), own.close()]));

test.each(Object.keys(HAPPEN))(
  'of 250 %s events a run recovers the 40 never posted, a second run none, and a late webhook is a duplicate',
  async (source) => {
    const events = [];
    for (let n = 0; n < 250; n++) {
      const id = `e${String(n).padStart(3, '0')}`;
      events.push({ id, isLost: n % 6 === 0 && n < 240, webhook: await HAPPEN[source](id, HOUR_AGO_MS + n * 300) });
    }
    const posted = events.filter(({ isLost }) => !isLost);
    const held = () => app.rows(source).map(({ id }) => id);
    const reconcile = async () => JSON.parse((await app.cli('reconcile', source, '--json', '--since', '2h')).stdout);
    await mapLimited(posted, 8, ({ webhook }) => app.send(source, webhook));
    await until(() => held().length === 210);

    expect(await reconcile()).toMatchObject({ status: 'succeeded', listed: 250, already_seen: 210, recovered: 40 });
    await until(() => held().length >= 250);
    expect(held()).toEqual(events.map(({ id }) => id));
    expect(await reconcile()).toMatchObject({ status: 'succeeded', listed: 250, already_seen: 250, recovered: 0 });

    const late = await app.post(source, events[0].webhook);
    expect([late.status, late.body.key]).toEqual([200, `${source}:e000`]);
    expect(late.headers.get('idempotent-replayed')).toBe('true');
    if (source === 'github') expect(github.calls.filter(({ path }) => /deliveries\/\d+$/.test(path))).toHaveLength(40);
  },
);

const run = async (...args) => JSON.parse((await app.cli('reconcile', ...args, '--json')).stdout);

test('a GitHub delivery without a payload is reported, and the others are recovered', async () => {
  github.attempts.length = 0;
  await HAPPEN.github('before', HOUR_AGO_MS);
  github.attempts.push({ ...github.attempts[0], guid: 'hollow', payload: null });
  await HAPPEN.github('after', HOUR_AGO_MS + 1000);
  expect(await run('github')).toMatchObject({
    status: 'succeeded',
    listed: 3,
    recovered: 2,
    unrecoverable: 1,
    warnings: [expect.stringContaining('delivery hollow has no payload')],
  });
});

test('an event that Stripe still retries holds the cursor, until it arrives or a backfill takes it', async () => {
  stripe.events.length = 0;
  const cursor = () => app.rows('hw_cursors', 'store.db').find((row) => row.source === 'stripe').until_at;
  const earlierMs = Math.floor(Date.now() / 1000) * 1000 - 43_200_000;
  const webhook = HAPPEN.stripe('arrives', earlierMs);
  HAPPEN.stripe('stuck', earlierMs + 7_200_000);
  for (const event of stripe.events)
    Object.assign(event, { livemode: true, pending_webhooks: 1, api_version: '2020-08-27' });

  expect(await run('stripe')).toMatchObject({ status: 'succeeded', listed: 2, pending: 2, recovered: 0, warnings: [] });
  expect(cursor()).toBe(earlierMs);
  expect((await app.post('stripe', webhook)).headers.get('idempotent-replayed')).not.toBe('true');
  expect(await run('stripe')).toMatchObject({ already_seen: 1, pending: 1 });
  expect(cursor()).toBe(earlierMs + 7_200_000);
  expect(await run('stripe', '--since', '2d')).toMatchObject({
    recovered: 1,
    warnings: [expect.stringMatching(/2020-08-27.*apiVersion/)],
  });
  expect(cursor()).toBeGreaterThan(Date.now() - 3_600_000);
});

test('an event that cannot be had in apiVersion fails the run, and is recovered once the key may read it', async () => {
  stripe.events.length = 0;
  const created = Math.floor(Date.now() / 1000) - 43_200;
  const [customer, product] = ['customer', 'product'].map((object) => ({ id: `a_${object}`, object }));
  stripe.objects.push(customer, product);
  for (const object of [customer, product])
    stripe.events.push({ ...stripeEvent(`${object.object}.updated`, object, { created }), api_version: '2020-08-27' });
  stripe.denied.add('customer');
  expect(await run('versioned')).toMatchObject({
    status: 'failed',
    recovered: 1,
    unrecoverable: 1,
    error: expect.stringContaining('rak_customer_read'),
  });
  stripe.denied.clear();
  expect(await run('versioned')).toMatchObject({ status: 'succeeded', recovered: 1, already_seen: 1 });
});
