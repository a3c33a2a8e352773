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
  const keys = Object.entries({ stripe: 'body.data.object.id', github: 'body.label.id', app: 'body.id' });
  app = await startHookwell({
    sources: {
      stripe: { ...SOURCES.stripe, ...listing(stripe) },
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
