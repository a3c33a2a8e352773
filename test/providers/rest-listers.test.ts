import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { instantToMs } from '../../src/base/values/instant.js';
import { parseJson } from '../../src/base/values/parse-json.js';
import { UnrecoverableItem } from '../../src/providers/shared/api.js';
import { startEventList } from '../doubles/event-list.js';
import { startGitHub } from '../doubles/github.js';
import { startStripe } from '../doubles/stripe.js';
import { fromApp, SOURCES, stripeEvent } from '../support/deliveries.js';
import { sourceOf } from './inbound.js';

const T0 = Date.UTC(2026, 0, 1);
const WINDOW = { sinceMs: T0, untilMs: T0 + 3_600_000 };
const iso = (seconds) => new Date(T0 + seconds * 1000).toISOString();
const ids = (count) => Array.from({ length: count }, (_, n) => `e${n}`);
const idsOf = (items) => items.map((item) => item.id ?? item.event.id).sort();
const ok = (body, headers) => ({ status: 200, body, headers });

const PROVIDERS = {
  stripe: {
    start: startStripe,
    entry: () => SOURCES.stripe,
    add: (id, seconds, more) =>
      api.events.push({ ...stripeEvent('customer.updated', { id }, { id, created: T0 / 1000 + seconds }), ...more }),
  },
  github: {
    start: startGitHub,
    entry: () => ({ provider: 'github', secrets: ['s'], hook: api.hook }),
    add: (guid, seconds, more) =>
      api.attempts.push({ guid, event: 'label', payload: { action: 'edited' }, atMs: T0 + seconds * 1000, ...more }),
  },
  generic: {
    start: startEventList,
    entry: () => ({ ...SOURCES.app, list: listBy({ by: 'cursor', parameter: 'after', next: 'meta.cursor' }) }),
    add: (key, seconds, more) =>
      api.items.push({ key, at: iso(seconds), payload: { type: 'signup', occurred_at: iso(seconds) }, ...more }),
  },
};

function listBy(paging, more) {
  return { path: `/${paging.by}?from={since}&to={until}`, items: 'data', id: 'key', body: 'payload', paging, ...more };
}

let api;
let provider;
function use(name) {
  beforeEach(async () => {
    provider = PROVIDERS[name];
    api = await provider.start();
  });
  afterEach(() => api.close());
}
const open = (options) => sourceOf({ ...provider.entry(), apiKey: api.apiKey, baseUrl: api.url, ...options });
const fill = (count, more) => ids(count).map((id, n) => provider.add(id, Math.floor(n / 7), more));
const once = (reply) => api.intercept(() => api.intercept() ?? reply);

/** Each page by a new lister, as after a restart. */
async function listAll(options) {
  const items = [];
  let cursor;
  do {
    const page = await open(options).adapter.lister.page(WINDOW, cursor);
    items.push(...page.items);
    cursor = page.next && JSON.parse(JSON.stringify(page.next));
  } while (cursor !== undefined);
  return items;
}

async function failure(options) {
  const error = await listAll(options).then(
    () => expect.unreachable('the listing succeeded'),
    (error) => error,
  );
  expect(error.name).toBe('ProviderApiError');
  return { message: error.message, ...error.details, permanent: error.details.permanent ?? false };
}
const permanent = (text) => ({ permanent: true, message: expect.stringContaining(text) });

describe.each(Object.keys(PROVIDERS))('the %s lister', (name) => {
  use(name);

  test('lists each event of the window once, both edges included, across pages', async () => {
    provider.add('early', -1);
    fill(250);
    provider.add('last', 3600);
    provider.add('late', 3601);
    expect(idsOf(await listAll())).toEqual([...ids(250), 'last'].sort());
  });

  test('lists nothing when nothing happened', async () => expect(await listAll()).toEqual([]));

  test('asks for a retry after 429, 5xx or a dropped connection', async () => {
    once({ status: 429, headers: { 'retry-after': '7' } });
    expect(await failure()).toMatchObject({ permanent: false, retryAfterMs: 7000 });
    for (const reply of [{ status: 503 }, 'drop']) {
      once(reply);
      expect(await failure()).toMatchObject({ permanent: false });
    }
  });

  test('fails for good on a bad credential, without quoting it', async () => {
    const failed = await failure({ apiKey: 'wrong-key' });
    expect(failed).toMatchObject(permanent('apiKey'));
    expect(failed.message).not.toContain('wrong-key');
  });

  test.each([['<html>'], [{}], [[{}]], [{ data: [{}], has_more: false }]])('fails for good on %j', async (body) => {
    once(ok(body));
    expect(await failure()).toMatchObject(permanent('unexpected reply'));
  });
});

describe('Stripe', () => {
  use('stripe');
  const thin = { object: 'v2.core.event', created: iso(5), data: undefined };

  test('lists the connected accounts that are named, and marks their events', async () => {
    fill(120, { account: 'acct_1' });
    provider.add('own', 1);
    provider.add('other', 1, { account: 'acct_2' });
    const items = await listAll({ accounts: ['acct_1'] });
    expect(idsOf(items)).toEqual([...ids(120), 'own'].sort());
    expect(items.filter(({ event }) => event.context?.account === 'acct_1')).toHaveLength(120);
  });

  test('lists thin events only when asked to', async () => {
    fill(120, thin);
    provider.add('connected', 1, { ...thin, context: 'acct_1' });
    expect(await listAll()).toEqual([]);
    expect(idsOf(await listAll({ thinEvents: true, accounts: ['acct_1'] }))).toEqual(['connected', ...ids(120)].sort());
  });

  test('does not take an empty page with has_more for the end', async () => {
    once(ok({ data: [], has_more: true }));
    expect(await failure()).toMatchObject({ permanent: false });
  });
});

describe('GitHub', () => {
  use('github');

  test("gives a redelivered event once, with its first delivery's time unless it has its own", async () => {
    provider.add('twice', 1);
    provider.add('dated', 2, { event: 'issues', payload: { action: 'edited', issue: { id: 1, updated_at: iso(0) } } });
    for (const id of ids(150)) provider.add(id, 10);
    provider.add('twice', 900);
    const items = (await listAll()).filter(({ id }) => !id.startsWith('e'));
    expect(items.map(({ type }) => type)).toEqual(['issues.edited', 'label.edited']);
    const events = await Promise.all(items.map((item) => item.fetch()));
    expect(events.map(({ id, occurredAt }) => [id, instantToMs(occurredAt)])).toEqual([
      ['dated', T0],
      ['twice', T0 + 1000],
    ]);
  });

  test('keeps integers beyond 2^53 exact, and fetches a payload only on demand', async () => {
    provider.add('big', 1, { payload: { action: 'edited', label: { id: 9007199254740993n } } });
    const [item] = await listAll();
    expect(api.calls).toHaveLength(1);
    const event = await item.fetch();
    expect(api.calls[1].path).toMatch(/\/3804004623172239366$/);
    expect([event.object.id, parseJson(event.body).label.id]).toEqual(['9007199254740993', '9007199254740993']);
  });

  test('stops paging once it is past the window', async () => {
    for (const id of ids(500)) provider.add(id, -10);
    provider.add('new', 1);
    expect(idsOf(await listAll())).toEqual(['new']);
    expect(api.calls).toHaveLength(2);
  });

  test('goes on after an empty page with a link', async () => {
    fill(3);
    once(ok([], { link: `<${api.url}/any?cursor=v1_3>; rel="next"` }));
    expect(idsOf(await listAll())).toEqual(ids(3));
  });

  test('tells a 403 for the rate limit from a 403 for a permission', async () => {
    const reset = String(Math.floor(Date.now() / 1000) + 1800);
    once({ status: 403, headers: { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset } });
    expect(await failure()).toMatchObject({ permanent: false, retryAfterMs: expect.closeTo(1_800_000, -5.5) });
    once({ status: 403, body: { message: 'You have exceeded a secondary rate limit' } });
    expect(await failure()).toMatchObject({ permanent: false, retryAfterMs: 60_000 });
    once({ status: 403, headers: { 'x-ratelimit-remaining': '4999' }, body: { message: 'Not accessible' } });
    expect(await failure()).toMatchObject(permanent('apiKey'));
  });

  test('names a wrong hook and a missing payload', async () => {
    expect(() => open({ hook: 'acme/shop' })).toThrow('repos/OWNER/REPO/hooks/ID');
    expect(await failure({ hook: 'orgs/acme/hooks/1' })).toMatchObject(permanent("source's hook"));
    provider.add('hollow', 1, { payload: null });
    await expect((await listAll())[0].fetch()).rejects.toThrow('delivery hollow has no payload');
    const [item] = await listAll();
    api.attempts.length = 0;
    await expect(item.fetch()).rejects.toBeInstanceOf(UnrecoverableItem);
  });

  test('remembers 3 days unless told otherwise', () => {
    const days = (options) => open(options).adapter.lister.memoryMs / 86_400_000;
    expect([days(), days({ memory: '7d' })]).toEqual([3, 7]);
  });
});

describe('generic', () => {
  use('generic');
  const link = { by: 'link', next: 'meta.link' };

  test.each([
    { by: 'link' },
    link,
    { by: 'page', parameter: 'page' },
    { by: 'offset', parameter: 'offset' },
    { by: 'offset', parameter: 'offset', more: 'meta.more' },
  ])('pages by %j', async (paging) => {
    fill(130);
    expect(idsOf(await listAll({ list: listBy(paging) }))).toEqual(ids(130).sort());
  });

  test.each([
    [{}, {}],
    [{ id: 'derived', objectId: 'body.user', signed: '{timestamp}.{body}' }, { id: undefined }],
    [{ type: 'header.X-Topic' }, { webhookHeaders: { 'X-Topic': 'topic' } }],
  ])('reads an item as its webhook is read, but for the fingerprint, with %j', async (scheme, list) => {
    const payload = { type: 'signup', occurred_at: iso(1), user: 'u1' };
    provider.add('k1', 1, { payload, topic: 'joined' });
    const options = { ...scheme, list: listBy(link, list) };
    const { headers, body } = fromApp(payload, { key: 'k1' });
    const [posted] = open(options).adapter.read({
      headers: { ...headers, 'x-topic': 'joined' },
      body: Buffer.from(body),
    });
    expect((await listAll(options))[0].event).toEqual({ ...posted, fingerprint: undefined });
  });

  test('sends the key where the headers place it, and times as Unix seconds', async () => {
    let seen;
    api.intercept((request) => {
      seen = request;
      return ok([]);
    });
    const more = { headers: { 'X-Api-Key': '{apiKey}' }, timeFormat: 's', items: undefined };
    await listAll({ list: listBy({ by: 'none' }, more) });
    expect(seen.query).toEqual({ from: '1767225600', to: '1767229200' });
    expect([seen.headers['x-api-key'], seen.headers.authorization]).toEqual([api.apiKey, undefined]);
  });

  test('never dates an item by its recovery', async () => {
    provider.add('k1', 9, { payload: { type: 'signup' } });
    expect(await failure()).toMatchObject(permanent('list.time'));
    const [{ event }] = await listAll({ list: listBy(link, { time: 'at' }) });
    expect(instantToMs(event.occurredAt)).toBe(T0 + 9000);
  });

  test('goes on after an empty page with a cursor', async () => {
    fill(3);
    once(ok({ data: [], meta: { cursor: 'c+0' } }));
    expect(idsOf(await listAll())).toEqual(ids(3));
  });

  test('takes the credential to no other origin', async () => {
    const other = await startEventList();
    once(ok({ data: [], meta: { link: `${other.url}/link` } }));
    const failed = await failure({ list: listBy(link) }).finally(other.close);
    expect(failed).toMatchObject(permanent('leads away'));
    expect(other.calls).toEqual([]);
  });

  test('fails on paging that would never end, or would end early', async () => {
    fill(130);
    const ignored = listBy({ by: 'page', parameter: 'p' }, { path: '/link?from={since}&to={until}' });
    expect(await failure({ list: ignored })).toMatchObject(permanent('same items'));
    const misspelt = listBy({ by: 'link', next: 'meta.lnk', more: 'meta.more' });
    expect(await failure({ list: misspelt })).toMatchObject(permanent('no next page'));
  });

  test('refuses options that could not give the key or type of the webhook', () => {
    expect(() => open({ list: listBy(link, { id: undefined }) })).toThrow(/list\.id.*Idempotency-Key/);
    expect(() => open({ type: 'header.X-Topic' })).toThrow(/webhookHeaders.*X-Topic/);
    expect(() => open({ baseUrl: undefined })).toThrow(/baseUrl.*is needed/);
  });
});
