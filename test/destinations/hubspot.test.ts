import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { hubspot } from '../../src/destinations/hubspot/index.js';
import { startHubSpot } from '../doubles/hubspot.js';

const contacts = { record: 'contact', object: 'contacts', keyField: 'ext_id' };
const deals = { record: 'invoice', object: 'deals', keyField: 'ext_id' };
const properties = { contacts: { plan: 'string', mrr: 'number', vip: 'bool', tags: 'enumeration' } };

const call = (request) => request(AbortSignal.timeout(30_000));
const item = (key, fields = {}, links = []) => ({ key, operation: 'upsert', fields, links });
const removal = (key) => ({ ...item(key), operation: 'delete' });
const parent = (key, more) => ({ ...contacts, key, deleted: false, ...more });
const deal = (key, parent, previous) => item(key, { dealname: key }, [{ via: true, parent, previous }]);
const failure = (kind, details = {}, reason = '') => ({ kind, details, message: expect.stringContaining(reason) });
const failed = (...expected) => ({ ok: false, error: failure(...expected) });
const ok = { ok: true };

async function setUp(double = {}, optionsFor = (hub) => ({ token: hub.token })) {
  const hub = await startHubSpot({ properties, ...double });
  onTestFinished(() => hub.close());
  const crm = hubspot.open(hubspot.options.parse({ baseUrl: hub.url, ...optionsFor(hub) }), {});
  const write = (items, target = contacts, via = call) => crm.write(target, items, via);
  return { hub, crm, write, thrown: (...args) => write(...args).catch((error) => error) };
}

describe('upserts', () => {
  test('a full batch is one call, and repeating it makes no new records', async () => {
    const { hub, write } = await setUp();
    const items = Array.from({ length: 100 }, (_, n) => item(`c${n}`, { mrr: n }));
    const results = await write(items);
    expect(hub.calls).toMatchObject([{ path: '/crm/objects/2026-09/contacts/batch/upsert', status: 200 }]);
    expect(await write(items)).toEqual(results);
    expect(Object.keys(hub.records('contacts'))).toHaveLength(100);
  });

  test.each([{ echoKey: false }, { echoTraceId: false }])('each item gets its own ID with %o', async (quirks) => {
    const { hub, write } = await setUp({ quirks });
    const ids = ['a', 'b', 'c'].map((ext_id) => ({ ok: true, crmId: hub.seed('contacts', { ext_id }) }));
    expect(await write([item('a'), item('b'), item('c')])).toEqual(ids);
  });

  test('an item that the reply does not name is not confirmed', async () => {
    const { write } = await setUp({ quirks: { echoKey: false, echoTraceId: false } });
    expect(await write([item('a')])).toMatchObject([failed('transient', { mayHaveLanded: true })]);
  });

  test('a bad value fails only its own item, with the reason', async () => {
    const { hub, write } = await setUp();
    expect(await write([item('a', { mrr: 'lots' }), item('b'), item('c', { nope: 1 })])).toMatchObject([
      failed('refused', { category: 'validation' }, 'mrr: lots is not valid'),
      ok,
      failed('refused', {}, 'PROPERTY_DOESNT_EXIST'),
    ]);
    expect(Object.keys(hub.records('contacts'))).toEqual(['b']);
  });

  test('a batch that is refused whole is thrown, for the writer to split', async () => {
    const { hub, thrown } = await setUp({ quirks: { partialSuccess: false } });
    expect(await thrown([item('a'), item('b', { email: 'x' })])).toMatchObject(failure('refused', { httpStatus: 400 }));
    expect(await thrown([item('a')], { ...contacts, keyField: 'plan' })).toMatchObject(
      failure('refused', {}, 'non-unique'),
    );
    expect(hub.records('contacts')).toEqual({});
  });

  test.each([
    ['mrr', 1e21, '1000000000000000000000'],
    ['mrr', -1.1e-7, '-0.00000011'],
    ['mrr', 0, '0'],
    ['vip', false, 'false'],
    ['tags', ['', null, ';b', 'c'], 'b;c'],
    ['tags', [], null],
    ['plan', null, null],
    ['plan', { a: [1] }, '{"a":[1]}'],
    ['plan', [{ a: 1 }], '[{"a":1}]'],
  ])('%s = %j reads back as %j', async (field, value, stored) => {
    const { hub, crm, write } = await setUp();
    hub.seed('contacts', { ext_id: 'a', plan: 'old', tags: 'old' });
    await write([item('a', { [field]: value })]);
    expect(await crm.read(contacts, ['a', 'absent'], [field], call)).toEqual(new Map([['a', { [field]: stored }]]));
  });

  test('an email key matches whatever its case', async () => {
    const { hub, write } = await setUp({ quirks: { echoTraceId: false } });
    const byEmail = { ...contacts, keyField: 'email' };
    expect(await write([item('A@Example.com', { ext_id: 'a' })], byEmail)).toMatchObject([ok]);
    await write([removal('A@Example.com')], byEmail);
    expect(hub.records('contacts')).toEqual({});
  });
});

describe.each([{}, { partialSuccess: false }, { conflictNamesOwner: false }])('email clashes with %o', (quirks) => {
  const email = 'a@example.com';

  test('a contact without a key is adopted', async () => {
    const { hub, write } = await setUp({ quirks });
    const crmId = hub.seed('contacts', { email, firstname: 'Ada' });
    expect(await write([item('a', { email, plan: 'pro' })])).toEqual([{ ok: true, crmId }]);
    expect(hub.records('contacts')).toEqual({ a: { ext_id: 'a', email, firstname: 'Ada', plan: 'pro' } });
  });

  test('a contact with another key is named and left alone', async () => {
    const { hub, write } = await setUp({ quirks });
    const id = hub.seed('contacts', { email, ext_id: 'other' });
    expect(await write([item('a', { email })])).toMatchObject([
      failed('refused', { category: 'conflict' }, `contact ${id}, whose ext_id is other`),
    ]);
    expect(Object.keys(hub.records('contacts'))).toEqual(['other']);
  });

  test('a record that has its own contact does not take a second', async () => {
    const { hub, write } = await setUp({ quirks });
    const id = hub.seed('contacts', { email });
    hub.seed('contacts', { ext_id: 'a' });
    expect(await write([item('a', { email })])).toMatchObject([failed('refused', {}, `contact ${id}, while`)]);
  });

  test('of two concurrent writes, one adopts the contact', async () => {
    const { hub, write } = await setUp({ quirks });
    hub.seed('contacts', { email });
    const results = await Promise.all(['a', 'b'].map((key) => write([item(key, { email })])));
    expect(Object.keys(hub.records('contacts'))).toEqual(['a', 'b'].filter((_, n) => results[n][0].ok));
    expect(hub.calls.filter(({ method }) => method === 'PATCH')).toHaveLength(1);
  });
});

describe('links', () => {
  test.each(['2026-09', 'v3'])('a link is made, moved and removed on %s', async (apiVersion) => {
    const { hub, write } = await setUp({}, ({ token }) => ({ token, apiVersion }));
    const [a, b] = ['a', 'b'].map((ext_id) => parent(ext_id, { crmId: hub.seed('contacts', { ext_id }) }));
    await write([deal('d', a)], deals);
    expect([hub.links('deals', 'd'), hub.calls.length]).toEqual([['a'], 2]);
    await write([deal('d', b, { ...a, crmId: '1' })], deals);
    expect(hub.links('deals', 'd')).toEqual(['b']);
    expect(await write([deal('d', null, b)], deals)).toMatchObject([ok]);
    expect(hub.links('deals', 'd')).toEqual([]);
  });

  test.each([207, 400])('parents are found by key when a bad ID gives %i', async (missingLinkEnd) => {
    const { hub, write } = await setUp({ quirks: { missingLinkEnd } });
    const crmId = hub.seed('contacts', { ext_id: 'a' });
    const parents = [{ crmId }, { crmId: '1' }, {}, { deleted: true }, { key: 'gone', crmId: '2' }];
    const items = parents.map((more, n) => deal(`d${n}`, parent('a', more)));
    const missing = failed('transient', { category: 'parent_missing', mayHaveLanded: true }, 'gone');
    expect(await write(items, deals)).toMatchObject([ok, ok, ok, ok, missing]);
    expect(hub.links('contacts', 'a')).toEqual(['d0', 'd1', 'd2']);
  });

  test.each([207, 400])('a parent that goes between lookup and link, with %i, is retried', async (missingLinkEnd) => {
    const { hub, write } = await setUp({ quirks: { missingLinkEnd } });
    hub.seed('contacts', { ext_id: 'a' });
    hub.intercept(async ({ path }) => {
      if (!path.endsWith('associate/default')) return;
      hub.intercept();
      await write([removal('a')]);
    });
    const missing = failed('transient', { category: 'parent_missing' });
    expect(await write([deal('d', parent('a'))], deals)).toMatchObject([missing]);
  });

  test('a failed link fails only its item, which has landed', async () => {
    const { hub, write } = await setUp({ rateLimit: { requests: 1, perMs: 600_000 } });
    expect(await write([deal('d', parent('a')), item('e'), removal('f')], deals)).toMatchObject([
      failed('throttled', { mayHaveLanded: true, retryAfterMs: 600_000 }),
      ok,
      failed('throttled', { mayHaveLanded: false }),
    ]);
    expect(hub.calls.map(({ status }) => status)).toEqual([200, 429]);
  });
});

describe('deletes', () => {
  test('a record is archived, and a missing one counts as deleted', async () => {
    const { hub, write } = await setUp();
    hub.seed('contacts', { ext_id: 'a' });
    expect(await write([removal('a'), item('b'), removal('never')])).toMatchObject([ok, ok, ok]);
    expect(Object.keys(hub.records('contacts'))).toEqual(['b']);
  });

  test('a record that goes between lookup and archive counts as deleted', async () => {
    const { hub, write } = await setUp({ quirks: { archiveMissing: 404 } });
    hub.seed('contacts', { ext_id: 'a' });
    hub.intercept(async ({ path }) => {
      if (!path.endsWith('/archive')) return;
      hub.intercept();
      await write([removal('a')]);
    });
    expect(await write([removal('a')])).toEqual([ok]);
    expect(hub.calls[1].status).toBe(404);
  });

  test('an unreadable lookup does not pass for a missing record', async () => {
    const { hub, write } = await setUp();
    hub.intercept(() => ({ status: 200, body: '<html>' }));
    expect(await write([removal('a')])).toMatchObject([failed('transient')]);
  });
});

describe('failures', () => {
  test.each([
    [{ status: 429, headers: { 'retry-after': '3' } }, 'throttled', { retryAfterMs: 3000 }],
    [{ status: 429, headers: { 'retry-after': 'Thu, 01 Jan 2015 00:00:00 GMT' } }, 'throttled', { retryAfterMs: 0 }],
    [{ status: 429, headers: { 'retry-after': '-1' } }, 'throttled', { retryAfterMs: 10_000 }],
    [{ status: 429, body: { policyName: 'DAILY' } }, 'throttled', { category: 'daily_limit', retryAfterMs: 600_000 }],
    [{ status: 423 }, 'throttled', { retryAfterMs: 2000 }],
    [{ status: 477, headers: { 'retry-after': '3600' } }, 'throttled', { retryAfterMs: 3_600_000 }],
    [{ status: 401 }, 'unusable', { category: 'auth' }],
    [{ status: 404, body: '<html>' }, 'unusable', { category: 'not_found' }],
    [{ status: 307, headers: { location: '/elsewhere' } }, 'unusable', { category: 'redirect' }],
    [{ status: 502, body: '<html>' }, 'transient', { mayHaveLanded: true }],
    ['drop', 'transient', { category: 'network', mayHaveLanded: true }],
  ])('%j is %s', async (reply, kind, details) => {
    const { hub, thrown } = await setUp();
    hub.intercept(() => reply);
    expect(await thrown([item('a')])).toMatchObject(failure(kind, details));
    expect(hub.calls).toHaveLength(1);
  });

  test('a missing scope is named', async () => {
    const { thrown } = await setUp({ scopes: [] });
    expect(await thrown([item('a')])).toMatchObject(failure('unusable', {}, 'crm.objects.contacts.write'));
  });

  test('a write that times out may have landed', async () => {
    const { hub, thrown } = await setUp();
    const deadline = new AbortController();
    hub.intercept(() => deadline.abort());
    const error = await thrown([item('a')], contacts, (request) => request(deadline.signal));
    expect(error).toMatchObject(failure('transient', { category: 'timeout', mayHaveLanded: true }));
    await expect.poll(() => hub.records('contacts')).toHaveProperty('a');
  });

  test('a refused connection wrote nothing', async () => {
    const { hub, thrown } = await setUp();
    await hub.close();
    expect(await thrown([item('a')])).toMatchObject(failure('transient', { mayHaveLanded: false }, 'ECONNREFUSED'));
  });

  test('an oversized reply is cut off', async () => {
    const { hub, thrown } = await setUp();
    hub.intercept(() => ({ status: 200, body: Buffer.alloc(33 * 1024 * 1024) }));
    expect(await thrown([item('a')])).toMatchObject(failure('transient', { category: 'reply_too_large' }));
  });

  test('a token that cannot be sent is not quoted', async () => {
    const { thrown } = await setUp({}, () => ({ token: 'hush\nhush' }));
    expect(await thrown([item('a')])).toMatchObject({ kind: 'unusable', message: expect.not.stringContaining('hush') });
  });
});

describe('OAuth', () => {
  const withOauth = ({ oauth }) => ({ oauth });
  const refreshes = (hub) => hub.calls.filter(({ path }) => path.endsWith('/token')).length;

  test('concurrent writes share one refresh, at first and after a 401', async () => {
    const { hub, write } = await setUp({}, withOauth);
    const counted = vi.fn(call);
    const burst = () => Promise.all(['a', 'b', 'c'].map((key) => write([item(key)], contacts, counted)));
    await burst();
    expect(refreshes(hub)).toBe(1);
    hub.expireTokens();
    expect(await burst()).toMatchObject([[ok], [ok], [ok]]);
    expect(refreshes(hub)).toBe(2);
    expect(counted).toHaveBeenCalledTimes(hub.calls.length);
  });

  test('a token is renewed before it expires', async () => {
    const { hub, write } = await setUp({}, withOauth);
    await write([item('a')]);
    vi.setSystemTime(Date.now() + 29 * 60_000);
    onTestFinished(() => void vi.useRealTimers());
    await write([item('a')]);
    expect([refreshes(hub), hub.calls.length]).toEqual([2, 4]);
  });

  test('a write that gives up its refresh does not fail the others', async () => {
    const { write, thrown } = await setUp({}, withOauth);
    const lost = new Error('lease lost');
    const writes = [thrown([item('a')], contacts, () => Promise.reject(lost)), write([item('b')])];
    expect(await Promise.all(writes)).toMatchObject([lost, [ok]]);
  });

  test('a 401 with a fresh token makes the destination unusable', async () => {
    const { hub, thrown } = await setUp({}, withOauth);
    hub.intercept(({ path }) => (path.endsWith('/upsert') ? { status: 401 } : undefined));
    expect(await thrown([item('a')])).toMatchObject(failure('unusable'));
    expect(refreshes(hub)).toBe(2);
  });

  test('a dead refresh token makes the destination unusable', async () => {
    const { thrown } = await setUp({}, ({ oauth }) => ({ oauth: { ...oauth, refreshToken: 'dead' } }));
    expect(await thrown([item('a')])).toMatchObject(failure('unusable', {}, 'BAD_REFRESH_TOKEN'));
  });

  test('the config needs exactly one of token and oauth', () => {
    const oauth = { clientId: 'a', clientSecret: 'b', refreshToken: 'c' };
    for (const options of [{}, { token: 't', oauth }]) {
      expect(() => hubspot.options.parse(options)).toThrow('either token or oauth');
    }
  });
});
