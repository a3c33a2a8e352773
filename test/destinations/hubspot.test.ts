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
    expect(results.every(({ created }) => created)).toBe(true);
    expect(await write(items)).toEqual(results.map((result) => ({ ...result, created: false })));
    expect(Object.keys(hub.records('contacts'))).toHaveLength(100);
  });

  test.each([{ echoKey: false }, { echoTraceId: false }])('each item gets its own ID with %o', async (quirks) => {
    const { hub, write } = await setUp({ quirks });
    const ids = ['a', 'b', 'c'].map((ext_id) => ({
      ok: true,
      created: false,
      crmId: hub.seed('contacts', { ext_id }),
    }));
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

const change = (key, existing, fields = {}, links = []) => ({ ...item(key, fields, links), existing });
const gone = failed('refused', { isMissing: true });
const EVERY_QUIRK = [
  {},
  { partialSuccess: false },
  { echoTraceId: false, echoKey: false, updateFollowsMerge: true },
  { updateFollowsMerge: true },
  { conflictNamesOwner: false },
  { listsMergedIds: false },
  { missingLinkEnd: 400, archiveMissing: 404, invalidEmailRead: 400 },
];

describe.each(EVERY_QUIRK)('records that exist, with %o', (quirks) => {
  const email = 'a@example.com';
  async function withMerge() {
    const context = await setUp({ quirks });
    const a = context.hub.seed('contacts', { ext_id: 'a', email });
    const b = context.hub.seed('contacts', { ext_id: 'b', email: 'b@example.com', phone: '1' });
    return { ...context, a, b, survivor: context.hub.mergeByHand('contacts', a, b) };
  }

  test('old IDs and secondary addresses find the survivor, and the lost key does not', async () => {
    const { crm, a, b, survivor } = await withMerge();
    const secondary = { email: ['b@example.com'] };
    const found = {
      id: survivor,
      key: 'a',
      fields: { phone: '1', city: null },
      secondary,
      createdAtMs: expect.any(Number),
    };
    const fields = ['phone', 'city'];
    const byId = await crm.finder.byId(contacts, [a, b, survivor, '1', 'x'], fields, call);
    expect(byId).toEqual(new Map([a, b, survivor].map((id) => [id, found])));
    expect(await crm.finder.byKey(contacts, ['a', 'b'], fields, call)).toEqual(new Map([['a', [found]]]));
    const byEmail = await crm.finder.byValue(
      contacts,
      'email',
      [email, 'b@example.com', 'no', 'a,b@c.de'],
      fields,
      call,
    );
    expect(byEmail).toEqual(new Map([email, 'b@example.com'].map((value) => [value, [found]])));
  });

  test('an update sets, clears or leaves the key, and never creates', async () => {
    const { hub, write } = await setUp({ quirks });
    const [a, b, c] = [{}, { ext_id: 'b' }, { ext_id: 'c' }].map((values) => hub.seed('contacts', values));
    const results = await write([
      change('a', { crmId: a, key: null, keyChange: 'set' }),
      change('b', { crmId: b, key: 'b', keyChange: 'clear' }),
      change('c2', { key: 'c' }, { plan: 'pro' }),
      change('d', { crmId: '1', key: 'd' }, { plan: 'pro' }),
      change('e', { key: 'e' }, { plan: 'pro' }),
    ]);
    expect(results).toMatchObject([{ crmId: a }, { crmId: b }, { crmId: c }, gone, gone]);
    expect(hub.all('contacts')).toEqual([{ id: a, ext_id: 'a' }, { id: b }, { id: c, ext_id: 'c', plan: 'pro' }]);
  });

  test('an update of a merged record reaches the survivor or is missing', async () => {
    const { hub, write, b, survivor } = await withMerge();
    const items = [b, hub.seed('contacts', {})].map((crmId) => change(crmId, { crmId, key: null }, { plan: 'pro' }));
    expect(await write(items)).toMatchObject([quirks.updateFollowsMerge ? { crmId: survivor } : gone, ok]);
  });

  test('a taken value names its field', async () => {
    const { hub, write, survivor } = await withMerge();
    const existing = { crmId: hub.seed('contacts', {}), key: null };
    const taken = (takenField, text) => [failed('refused', { category: 'conflict', takenField }, text)];
    expect(await write([item('c', { email: 'b@example.com' })])).toMatchObject(taken('email', 'email b@example.com'));
    expect(await write([change('c', existing, { email })])).toMatchObject(taken('email', `record ${survivor}`));
    expect(await write([change('a', { ...existing, keyChange: 'set' })])).toMatchObject(taken('ext_id', 'ext_id a'));
  });

  test('links follow merged parents, and a gone child is missing', async () => {
    const { hub, write, a, b, survivor } = await withMerge();
    const crmId = hub.seed('deals', {});
    const relink = (id, parent, previous) =>
      write([change('d', { crmId: id, key: null }, {}, [{ via: true, parent, previous }])], deals);
    const [first, second] = [parent('a', { crmId: a }), parent('b', { crmId: b })];
    expect(await relink(crmId, second)).toEqual([{ ok: true, crmId }]);
    await relink(crmId, first, second);
    expect(hub.linksOf(crmId)).toEqual([survivor]);
    expect(hub.calls.filter(({ path }) => /update|archive/.test(path))).toEqual([]);
    await relink(crmId, null, second);
    expect(hub.linksOf(crmId)).toEqual([]);
    expect([await relink('1', first), await relink('1', null, first)]).toMatchObject([[gone], [gone]]);
  });

  test('a delete by ID needs no look-up', async () => {
    const { hub, write, survivor } = await withMerge();
    const items = [survivor, '1'].map((crmId) => ({ ...removal(crmId), existing: { crmId, key: null } }));
    expect(await write(items)).toEqual([ok, ok]);
    expect([hub.all('contacts'), hub.calls[0].path]).toEqual([[], expect.stringMatching(/archive$/)]);
  });

  test("a merge keeps the primary's values and the links of both", async () => {
    const { hub, crm, write } = await setUp({ quirks });
    const ids = [{ ext_id: 'a' }, { ext_id: 'b', phone: '1' }].map((values) => hub.seed('contacts', values));
    const crmId = hub.seed('deals', {});
    await write([{ ...deal('d', parent('b')), existing: { crmId, key: null } }], deals);
    const id = await crm.finder.merge(contacts, { id: ids[0] }, { id: ids[1] }, call);
    expect([hub.all('contacts'), hub.linksOf(id)]).toEqual([[{ id, ext_id: 'a', phone: '1' }], [crmId]]);
  });
});

describe('look-ups', () => {
  const companies = { record: 'company', object: 'companies', keyField: 'ext_id' };

  test('250 addresses take three calls', async () => {
    const { hub, crm } = await setUp();
    const emails = Array.from({ length: 250 }, (_, n) => `p${n}@example.com`);
    for (const email of emails.slice(50)) hub.seed('contacts', { email });
    expect([(await crm.finder.byValue(contacts, 'email', emails, [], call)).size, hub.calls.length]).toEqual([200, 3]);
  });

  test('a search is paged, and keeps within the limits', async () => {
    const { hub, crm } = await setUp();
    const domains = Array.from({ length: 300 }, (_, n) => `${'long'.repeat(10)}${n}.example`);
    for (const domain of [...domains, ...Array(250).fill(domains[0].toUpperCase())]) hub.seed('companies', { domain });
    const found = await crm.finder.byValue(companies, 'domain', [...domains, 'x'.repeat(4000)], [], call);
    expect([found.size, found.get(domains[0]).length]).toEqual([300, 251]);
  });

  test('numbers and options are found, while a fresh record is not yet', async () => {
    const tier = { type: 'enumeration', options: ['Gold'] };
    const { hub, crm, write } = await setUp({ searchLagMs: 60_000, properties: { contacts: { mrr: 'number', tier } } });
    hub.seed('contacts', { mrr: '40.50', tier: 'Gold' });
    await write([item('a', { mrr: 7 })]);
    const find = async (field, values) => [...(await crm.finder.byValue(contacts, field, values, [], call)).keys()];
    expect([await find('mrr', ['40.5', '7', 'lots']), await find('tier', ['gold'])]).toEqual([['40.5'], ['gold']]);
  });

  test('an unreadable search does not pass for no match', async () => {
    const { hub, crm } = await setUp();
    hub.intercept(({ path }) => (path.endsWith('/search') ? { status: 200, body: '<html>' } : undefined));
    const search = crm.finder.byValue(companies, 'domain', ['a.example'], [], call);
    await expect(search).rejects.toMatchObject(failure('transient', { mayHaveLanded: false }));
  });

  test('an email key is never cleared, and a secondary one deletes nothing', async () => {
    const { hub, write } = await setUp();
    const id = hub.seed('contacts', { email: 'a@example.com', hs_additional_emails: 'b@example.com' });
    const items = [change('a@example.com', { crmId: id, keyChange: 'clear' }), removal('b@example.com')];
    expect(await write(items, { ...contacts, keyField: 'email' })).toMatchObject([ok, ok]);
    expect(hub.all('contacts')).toEqual([{ id, email: 'a@example.com' }]);
  });

  test('an email key and a searched match field are warnings', async () => {
    const { crm } = await setUp();
    const usage = { fields: [], links: [], matchBy: ['email', 'phone'] };
    expect(await crm.inspect({ ...contacts, keyField: 'email' }, usage, call)).toEqual([
      { isWarning: true, problem: expect.stringContaining('partial upserts') },
      { isWarning: true, problem: expect.stringContaining('"phone"') },
    ]);
  });
});

describe('links', () => {
  test.each(['2026-09', 'v3'])('a link is made, moved and removed on %s', async (apiVersion) => {
    const { hub, write } = await setUp({}, ({ token }) => ({ token, apiVersion }));
    const [a, b] = ['a', 'b'].map((ext_id) => parent(ext_id, { crmId: hub.seed('contacts', { ext_id }) }));
    await write([deal('d', a)], deals);
    expect([hub.links('deals', 'd'), hub.calls.length]).toEqual([['a'], 2]);
    await write([deal('d', b, { ...a, crmId: undefined })], deals);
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

describe('required properties and scopes', () => {
  test.each([
    ['deals', { dealname: 'a', dealstage: 'closedwon', pipeline: 'default' }],
    ['tickets', { subject: 'a', hs_pipeline: '0', hs_pipeline_stage: '1' }],
  ])('inspect warns of the mappings of %s that HubSpot refuses', async (object, fields) => {
    const { crm, write } = await setUp({ quirks: { requiresFields: true } });
    const target = { ...deals, object };
    const inspect = (usage) => crm.inspect(target, { links: [], ...usage }, call);
    for (const name of Object.keys(fields)) {
      const { [name]: _, ...rest } = fields;
      expect(await write([item('a', rest)], target)).toMatchObject([failed('refused', {}, name)]);
      expect(await inspect({ fields: Object.keys(rest) })).toEqual([
        { isWarning: true, problem: expect.stringContaining(`requires ${name} on`) },
      ]);
    }
    expect(await inspect({ fields: [], creates: false })).toEqual([]);
    expect(await inspect({ fields: Object.keys(fields) })).toEqual([]);
    expect(await write([item('a', fields)], target)).toMatchObject([ok]);
  });

  test.each([
    ['tickets', ['tickets']],
    ['p_seats', ['crm.objects.custom.read', 'crm.objects.custom.write']],
  ])('%s need %s', async (object, needed) => {
    const scopes = [];
    const { crm } = await setUp({ scopes, properties: { p_seats: {} } });
    const inspect = () => crm.inspect({ ...deals, object }, { fields: [], links: [], creates: false }, call);
    for (const scope of needed) expect(JSON.stringify(await inspect())).toContain(`Required scopes: ${scope}`);
    scopes.push(...needed);
    expect(await inspect()).toEqual([]);
  });
});
