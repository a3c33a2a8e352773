import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { salesforce } from '../../src/destinations/salesforce/index.js';
import { startSalesforce } from '../doubles/salesforce.js';

const contacts = { record: 'contact', object: 'Contact', keyField: 'Ext_Id__c' };
const accounts = { record: 'account', object: 'Account', keyField: 'Ext_Id__c' };
const Contact = {
  Mrr__c: 'currency',
  Zip__c: 'string',
  Score__c: { type: 'double', createable: false, updateable: false },
  Payer__c: { type: 'reference', relationshipName: 'Payer__r', referenceTo: ['Account'] },
};

const call = (request) => request(AbortSignal.timeout(30_000));
const item = (key, fields = {}, links = []) => ({
  key,
  operation: 'upsert',
  fields: { LastName: 'Ito', ...fields },
  links,
});
const removal = (key) => ({ key, operation: 'delete', fields: {}, links: [] });
const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const failure = (kind, details = {}, reason = '') => ({ kind, details, message: expect.stringContaining(reason) });
const failed = (...expected) => ({ ok: false, error: failure(...expected) });
const ok = { ok: true };

async function setUp({ contact, ...double } = {}, optionsFor = (org) => ({ baseUrl: org.url, ...org.credentials })) {
  const org = await startSalesforce({ fields: { Contact: { ...Contact, ...contact } }, ...double });
  onTestFinished(() => org.close());
  const crm = salesforce.open(salesforce.options.parse(optionsFor(org)), {});
  const write = (items, target = contacts) => crm.write(target, items, call);
  const inspect = (usage, target = contacts) =>
    crm.inspect(target, { fields: ['LastName'], links: [], ...usage }, call);
  return { org, crm, write, inspect, thrown: (...args) => write(...args).catch((error) => error) };
}

describe('upserts', () => {
  test('a full batch is one call to the instance, and repeating it makes no new records', async () => {
    const { org, write } = await setUp();
    const items = many(200, (n) => item(`gid://shopify/Order/${n}`, { Mrr__c: n, Zip__c: '10115' }));
    const results = await write(items);
    expect(org.calls).toMatchObject([{ path: '/services/data/v66.0/composite/sobjects/Contact/Ext_Id__c' }]);
    expect(results).toEqual(
      items.map(({ key }) => ({ ok: true, created: true, crmId: org.records('Contact')[key].Id })),
    );
    expect(await write(items)).toEqual(results.map((result) => ({ ...result, created: false })));
    expect(org.count('Contact')).toBe(200);
  });

  test('a bad value fails only its own item, with the reason', async () => {
    const { org, write } = await setUp();
    expect(await write([item('a', { LastName: null }), item('b'), item('c', { Nope__c: 1 })])).toMatchObject([
      failed('refused', { category: 'validation' }, 'REQUIRED_FIELD_MISSING (LastName)'),
      ok,
      failed('refused', {}, "No such column 'Nope__c'"),
    ]);
    expect(Object.keys(org.records('Contact'))).toEqual(['b']);
  });

  test('a batch that is refused whole is thrown, for the writer to split', async () => {
    const { org, thrown } = await setUp();
    const error = await thrown([item('a', { Mrr__c: '1.50' }), item('b', { Mrr__c: 'lots' })]);
    expect(error).toMatchObject(failure('refused', { httpStatus: 400 }, 'JSON_PARSER_ERROR'));
    expect(org.count('Contact')).toBe(0);
  });

  test.each([{}, { wrongTypeFails: 'record' }, { numbersAsText: true }])(
    'an amount reaches a number field and a postcode stays text, with %o',
    async (quirks) => {
      const { org, write } = await setUp({ quirks });
      expect(await write([item('a', { Mrr__c: '49.50', Zip__c: '10115' }), item('b')])).toMatchObject([ok, ok]);
      expect(org.records('Contact').a).toMatchObject({ Mrr__c: 49.5, Zip__c: '10115' });
      const before = org.calls.length;
      const sent = [];
      org.intercept(({ text }) => void sent.push(text));
      expect(await write([item('a', { Mrr__c: '9007199254740993.01' })])).toMatchObject([ok]);
      expect(org.calls).toHaveLength(before + 1);
      expect(sent[0]).toContain('9007199254740993.01');
    },
  );

  test.each([
    [['a', 'b'], 'a;b'],
    [[], null],
    [null, null],
    [{ Ext_Id__c: 'x' }, '{"Ext_Id__c":"x"}'],
  ])('%j is stored as %j', async (value, stored) => {
    const { org, write } = await setUp();
    await write([item('a', { Zip__c: value, ext_id__c: 'other' })]);
    expect(org.records('Contact').a.Zip__c).toBe(stored);
  });

  test.each([
    ['Account', null],
    ['Payer__r', { ...accounts, key: 'gone', deleted: true }],
  ])('a parent is linked through %s, and unlinked by %j', async (via, none) => {
    const { org, write } = await setUp();
    const child = (parent) => [item('a', {}, [{ via, parent }])];
    const parent = { ...accounts, key: 'org_1', deleted: false };
    expect(await write(child(parent))).toMatchObject([failed('transient', { category: 'parent_missing' })]);
    org.seed('Account', { Ext_Id__c: 'org_1' });
    await write(child(parent));
    expect(org.links('Contact', 'a')).toEqual(['org_1']);
    expect(await write(child(none))).toMatchObject([ok]);
    expect(org.links('Contact', 'a')).toEqual([]);
  });
});

describe('failures', () => {
  test.each([
    ['UNABLE_TO_LOCK_ROW', 'unable to obtain exclusive access to this record', 'transient'],
    ['DUPLICATE_VALUE', 'duplicate value found: Ext_Id__c duplicates value on record with id: 1', 'transient'],
    ['DUPLICATE_VALUE', 'duplicate value found: Old_Ext_Id__c duplicates value on record with id: 1', 'refused'],
    ['DUPLICATES_DETECTED', 'Use one of these records?', 'refused'],
    ['STORAGE_LIMIT_EXCEEDED', 'storage limit exceeded', 'unusable'],
  ])('%s (%s) inside a 200 is %s', async (statusCode, message, kind) => {
    const { org, write } = await setUp();
    org.intercept(() => ({ status: 200, body: [{ success: false, errors: [{ statusCode, message }] }] }));
    expect(await write([item('a')])).toMatchObject([failed(kind, {}, message)]);
  });

  test.each([
    [403, 'REQUEST_LIMIT_EXCEEDED', 'TotalRequests Limit exceeded.', 'throttled', { retryAfterMs: 600_000 }],
    [403, 'REQUEST_LIMIT_EXCEEDED', 'ConcurrentRequests Limit exceeded.', 'throttled', { retryAfterMs: 5000 }],
    [403, 'API_DISABLED_FOR_ORG', 'The REST API is not enabled', 'unusable', { category: 'auth' }],
    [404, 'NOT_FOUND', 'No such resource', 'unusable', { category: 'not_found' }],
    [400, 'UNABLE_TO_LOCK_ROW', 'locked', 'transient', { category: 'locked' }],
    [503, 'SERVER_UNAVAILABLE', 'down', 'transient', { mayHaveLanded: true }],
  ])('%i %s (%s) is %s', async (status, errorCode, message, kind, details) => {
    const { org, thrown } = await setUp();
    org.intercept(() => ({ status, body: [{ errorCode, message }] }));
    expect(await thrown([item('a')])).toMatchObject(failure(kind, details, message));
  });

  test('a reply that is unclear confirms neither an upsert nor a delete', async () => {
    const { org, write, thrown } = await setUp();
    org.intercept(() => ({ status: 200, body: [{ success: true }] }));
    expect(await thrown([item('a'), item('b')])).toMatchObject(failure('transient', { mayHaveLanded: true }));
    expect(await write([removal('a')])).toMatchObject([failed('transient')]);
  });
});

describe('deletes and reads', () => {
  test('awkward keys find their own records and no others', async () => {
    const { org, crm, write } = await setUp({ pageSize: 2 });
    const keys = ["o'brien", 'back\\', "x','Keep", 'a/b#c?d&e+f%', 'two\nlines', 'x@y.inc', 'keep'];
    await write([...keys, 'Keep'].map((key) => item(key, { Zip__c: key })));
    expect(await crm.read(contacts, [...keys, 'absent'], ['zip__c', 'Email', 'Ext_Id__c'], call)).toEqual(
      new Map(keys.map((key) => [key, { zip__c: key, Email: null, Ext_Id__c: key }])),
    );
    const all = [...keys, 'absent', 'x'.repeat(20_000)];
    expect(await write(all.map(removal))).toEqual(all.map(() => ok));
    expect(Object.keys(org.records('Contact'))).toEqual(['Keep']);
  });

  test('a full batch of long keys stays within the URL limit', async () => {
    const { org, write } = await setUp();
    const keys = many(200, (n) => `${'注'.repeat(60)}${n}`);
    for (const Ext_Id__c of keys) org.seed('Contact', { Ext_Id__c });
    expect(await write(keys.map(removal))).toEqual(keys.map(() => ok));
    expect(org.count('Contact')).toBe(0);
  });

  test('a key that several records share deletes none of them', async () => {
    const { org, write } = await setUp({ contact: { Ext_Id__c: { unique: false } } });
    for (const Ext_Id__c of ['a', 'a', 'b']) org.seed('Contact', { Ext_Id__c });
    expect(await write([removal('a'), removal('b')])).toMatchObject([failed('refused', { category: 'conflict' }), ok]);
    expect(org.count('Contact')).toBe(2);
  });

  test('a name that is not an API name is never sent', async () => {
    const { org, crm } = await setUp();
    await expect(crm.read(contacts, ['a'], ['Last Name'], call)).rejects.toThrow('not a Salesforce API name');
    expect(org.calls).toEqual([]);
  });
});

describe('login', () => {
  test('an expired token under ten concurrent writes causes one refresh', async () => {
    const { org, write } = await setUp();
    await write([item('first')]);
    org.expireTokens();
    expect(await Promise.all(many(10, (n) => write([item(`c${n}`)])))).toMatchObject(many(10, () => [ok]));
    expect(org.logins).toHaveLength(2);
  });

  test('a second 401 is a dead credential', async () => {
    const { org, thrown } = await setUp();
    org.intercept(() => org.expireTokens());
    expect(await thrown([item('a')])).toMatchObject(failure('unusable', { category: 'auth' }));
    expect(org.calls).toHaveLength(2);
  });

  test('a JWT logs in, and one for the wrong audience is a dead credential', async () => {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const jwt = (more) => (org) => ({
      loginUrl: org.url,
      clientId: org.credentials.clientId,
      username: org.username,
      privateKey: privateKey.export({ type: 'pkcs8', format: 'pem' }).replaceAll('\n', '\\n'),
      ...more,
    });
    expect(await (await setUp({ publicKey }, jwt())).write([item('a')])).toMatchObject([ok]);
    const { thrown } = await setUp({ publicKey }, jwt({ audience: 'https://test.salesforce.com' }));
    expect(await thrown([item('a')])).toMatchObject(failure('unusable', { mayHaveLanded: false }, 'invalid_grant'));
  });

  test.each([
    [{ baseUrl: undefined }, 'My Domain'],
    [{ clientSecret: undefined }, 'either clientSecret'],
    [{ clientSecret: undefined, username: 'u', privateKey: 'nonsense' }, 'RSA private key'],
    [{ apiVersion: 'latest' }, 'such as v66.0'],
  ])('the options %o are refused', (change, reason) => {
    const options = { baseUrl: 'http://127.0.0.1', clientId: 'id', clientSecret: 'secret', ...change };
    expect(() => salesforce.options.parse(options)).toThrow(reason);
  });
});

describe('inspect', () => {
  const found = (...texts) => texts.map((text) => ({ problem: expect.stringContaining(text) }));

  test('it finds nothing wrong with a sound mapping, and every fault of an unsound one', async () => {
    const { inspect } = await setUp();
    expect(await inspect({ fields: ['lastname'], links: [{ via: 'Account', parent: accounts }] })).toEqual([]);
    expect(await inspect({ fields: ['Nope', 'Score__c'], links: [{ via: 'AccountId', parent: accounts }] })).toEqual(
      found('Nope does not exist', 'Score__c is read-only', 'Account or Payer__r', 'LastName is required'),
    );
    expect(await inspect({}, { ...contacts, object: 'Nope__c' })).toEqual(found('no object Nope__c'));
  });

  test.each([
    [{ unique: false }, 'is not unique'],
    [{ caseSensitive: false }, 'ignores case'],
    [{ externalId: false, idLookup: false }, 'is not an external ID'],
  ])('a key field with %o %s', async (Ext_Id__c, problem) => {
    const { inspect } = await setUp({ contact: { Ext_Id__c } });
    expect(await inspect()).toEqual(found(problem));
  });

  test('the fix creates a missing key field, and says how to give access if it may not', async () => {
    const { org, inspect, write } = await setUp({ contact: { Ext_Id__c: null }, quirks: { mayGrant: false } });
    const fix = async () => (await inspect())[0].fix(call);
    await expect(fix()).rejects.toThrow(/^Created on Contact: Ext_Id__c.*Permission Sets/);
    await expect(fix()).rejects.toThrow(/already exists.*Permission Sets/);
    org.grant('Contact', 'Ext_Id__c');
    expect(await inspect()).toEqual([]);
    expect(await write([item('a')])).toMatchObject([ok]);
  });
});
