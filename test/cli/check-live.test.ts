import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { stringify } from 'yaml';
import { openDatabase } from '../../src/base/sql/database.js';
import { checkLive } from '../../src/cli/check-live.js';
import { shapesOf } from '../../src/config/shapes.js';
import { startHubSpot } from '../doubles/hubspot.js';
import { startSalesforce } from '../doubles/salesforce.js';
import { configFrom } from '../support/config.js';
import { startPostgres } from '../support/postgres.js';
import { hookwell, tempDir } from '../support/process.js';

const dir = tempDir();
afterAll(() => rmSync(dir, { recursive: true }));

function configFor(destination, { keyField = 'ext_id', object = 'contacts', fields = ['email'], route } = {}) {
  const mapped = Object.fromEntries(fields.map((field) => [field, 'body.value']));
  return {
    sources: { app: { provider: 'generic', secrets: ['a-secret-for-the-live-check'] } },
    destinations: { crm: destination },
    records: { contact: { destination: 'crm', object, keyField } },
    routes: [{ source: 'app', events: ['*'], record: 'contact', key: 'body.id', fields: mapped, ...route }],
  };
}

async function run(config, fix = false) {
  const lines = [];
  const log = vi.spyOn(console, 'log').mockImplementation((line) => lines.push(line));
  const problems = await checkLive(config, fix).finally(() => log.mockRestore());
  return { problems, text: lines.join('\n') };
}

const check = (destination, options = {}) => run(configFrom(configFor(destination, options)), options.fix);
const found = (problems, pattern) => ({ problems, text: expect.stringMatching(pattern) });
const OK = { problems: 0, text: 'contact (crm, contacts): ok' };

async function hubSpot(options) {
  const double = await startHubSpot(options);
  onTestFinished(() => double.close());
  return { double, crm: { type: 'hubspot', baseUrl: double.url, token: double.token } };
}

/** Checks a record with one roll-up, over children that have no destination. */
function checkRollup(destination, field, operation, options) {
  const config = configFor(destination, options);
  config.records.contact.rollups = { [field]: { from: 'sale', [operation]: operation === 'count' || 'total' } };
  config.records.sale = {};
  const sale = { record: 'sale', fields: { total: 'body.total' }, parent: { record: 'contact', key: 'body.buyer' } };
  config.routes.push({ ...config.routes[0], ...sale });
  return run(configFrom(config));
}

describe('links in HubSpot', () => {
  async function checkLinks(object, field, parents) {
    const { crm } = await hubSpot({ labels: { 'companies/contacts': ['Owner'] } });
    const config = configFor(crm, { object, fields: [field] });
    config.routes[0].parents = parents.map(([record, label]) => ({ record, label, key: 'body.parent' }));
    for (const [record] of parents) {
      const field = { contacts: 'email', orders: 'hs_order_name', invoices: 'hs_currency' }[record] ?? 'name';
      config.records[record] = { destination: 'crm', object: record, keyField: 'ext_id' };
      config.routes.push({ source: 'app', events: ['*'], record, key: 'body.id', fields: { [field]: 'body.id' } });
    }
    return run(configFrom(config));
  }

  test.each([
    ['contacts', 'email', [['companies', 'owner']], 0, /^contact \(crm, contacts\): ok\ncompanies/],
    ['contacts', 'email', [['companies', 'Boss']], 1, /no association label "Boss".*It has "Owner", "Primary"/],
    ['line_items', 'name', [['contacts']], 0, /warning: HubSpot cannot associate line_items with contacts/],
    ['line_items', 'name', [['contacts', 'Buyer']], 1, /cannot associate line_items with contacts/],
    ['line_items', 'name', [['orders'], ['invoices']], 0, /warning: A line item can have only one parent/],
  ])('%s with %s and the parents %j', async (object, field, parents, problems, pattern) => {
    expect(await checkLinks(object, field, parents)).toEqual(found(problems, pattern));
  });
});

describe('roll-up fields', () => {
  test.each([
    ['number', 'sum', 0, /ok$/],
    ['datetime', 'max', 0, /ok$/],
    ['datetime', 'sum', 1, /"spent" of contacts is of the type datetime, which cannot hold a roll-up's sum/],
    ['bool', 'min', 1, /type bool/],
    [null, 'count', 1, /"spent" does not exist/],
  ])('in HubSpot, a %s for a %s', async (spent, operation, problems, pattern) => {
    const { crm } = await hubSpot({ properties: { contacts: { spent } } });
    expect(await checkRollup(crm, 'spent', operation)).toEqual(found(problems, pattern));
  });

  test.each([
    [{ type: 'currency', scale: 2 }, 'sum', 0, /ok$/],
    [{ type: 'double', scale: 0 }, 'count', 0, /ok$/],
    [{ type: 'double', scale: 0 }, 'sum', 0, /warning: Contact.Spent__c holds whole numbers only/],
    [{ type: 'date', nillable: false }, 'min', 0, /warning: .*must have a value/],
    ['picklist', 'count', 1, /Contact.Spent__c is of the type picklist/],
    [null, 'sum', 1, /Spent__c does not exist/],
  ])('in Salesforce, %j for a %s', async (Spent__c, operation, problems, pattern) => {
    const org = await startSalesforce({ fields: { Contact: { Spent__c } } });
    onTestFinished(org.close);
    const crm = { type: 'salesforce', baseUrl: org.url, ...org.credentials };
    const options = { object: 'Contact', keyField: 'Ext_Id__c', fields: ['LastName'] };
    expect(await checkRollup(crm, 'Spent__c', operation, options)).toEqual(found(problems, pattern));
  });
});

const named = (suffix, values) =>
  Object.fromEntries(['paid', 'day', 'seen', 'active', 'note'].map((name, at) => [name + suffix, values[at]]));
const typedFields = (suffix = '') =>
  named(suffix, ['$money(body.n, "usd")', '$date(body.t)', '$datetime(body.t)', 'body.n > 0', 'body.note']);
const typedValues = (suffix = '') => named(suffix, ['49.50', '2026-01-02', '2026-01-02T03:04:05Z', true, 'Hello']);

async function writeTyped(config, fields, links = []) {
  const adapter = config.destinations.get('crm').open();
  const item = { key: 'a', operation: 'upsert', fields, snapshot: fields, links };
  const call = (request) => request(AbortSignal.timeout(20_000));
  expect(await adapter.write(config.records.get('contact'), [item], call)).toMatchObject([{ ok: true }]);
  await adapter.close?.();
}

describe('the shape of a field', () => {
  const shapeOf = (value) => {
    const config = configFrom(configFor({ type: 'sql', url: 'sqlite:unused.db' }, { route: { fields: { value } } }));
    return shapesOf(config, config.records.get('contact')).get('value');
  };

  test.each([
    ['body.a', 'text', []],
    ['-body.a', 'number', []],
    ['body.a ~> $number', 'number', []],
    ['body.a ~> $round(2)', 'number', []],
    ['body.order.$money(total, currency)', 'number', []],
    ['$string($count(body.a))', 'text', []],
    ['$money(body.a, "usd") & " USD"', 'text', []],
    ['[$number(body.a)]', 'text', []],
    ['body.a ? $date(body.a) : null', 'date', []],
    ['body.a ? $date(body.a) : $datetime(body.b)', 'text', []],
    ['$number(body.a) ?? 0', 'number', ['0']],
    ['body.a in ["x", "y"]', 'boolean', []],
    ['($a := body.a * 2; $a := $a; $a)', 'number', []],
    ['($date := function($a) { $a }; $date(body.a))', 'text', []],
    ['body.a = "x" ? "won" : body.b ? "lost"', 'text', ['won', 'lost']],
    ['$lookup({"x": "won", "y": "lost"}, body.a) ?? "open"', 'text', ['won', 'lost', 'open']],
    ['($all := {"x": "won"}; $lookup($all, body.a))', 'text', ['won']],
  ])('%s is %s', (value, type, constants) => {
    expect(shapeOf(value)).toMatchObject({ type, constants });
  });

  test('a roll-up is a number or like its children, and routes that disagree give text', () => {
    const file = configFor({ type: 'sql', url: 'sqlite:unused.db' }, { route: { fields: { mixed: '1' } } });
    const [route] = file.routes;
    file.records.sale = {};
    file.records.contact.rollups = { last: { from: 'sale', max: 'day' }, total: { from: 'sale', sum: 'note' } };
    file.routes.push({ ...route, events: ['other'], fields: { mixed: 'true' } });
    file.routes.push({ ...route, record: 'sale', fields: typedFields(), parent: { record: 'contact', key: 'body.b' } });
    const config = configFrom(file);
    const types = [...shapesOf(config, config.records.get('contact'))].map(([name, { type }]) => `${name} ${type}`);
    expect(types).toEqual(['mixed text', 'last date', 'total number']);
  });
});

describe('fields in HubSpot', () => {
  test.each([
    ['contacts', {}],
    ['deals', { dealname: 'a', pipeline: 'default', dealstage: 'closedwon' }],
    ['orders', { hs_order_name: 'a' }],
    ['invoices', { hs_currency: 'USD' }],
    ['line_items', { name: 'a', quantity: 1, price: 1 }],
  ])('--fix creates those of %s in one call, once', async (object, required) => {
    const { crm, double } = await hubSpot({ properties: { [object]: { ext_id: null } } });
    const constants = Object.fromEntries(Object.entries(required).map(([name, one]) => [name, JSON.stringify(one)]));
    const config = configFrom(configFor(crm, { object, route: { fields: { ...typedFields(), ...constants } } }));
    expect(await run(config)).toEqual(found(6, /"paid" does not exist.*\(number\).*--fix/));
    expect(await run(config, true)).toEqual(found(0, /ok\n {2}fixed: Created[^\n]*$/));
    expect(await run(config, true)).toEqual(found(0, /ok$/));
    expect(double.calls.filter(({ path }) => path.endsWith('/create'))).toHaveLength(1);
    const types = Object.keys(typedFields()).map((name) => double.property(object, name).type);
    expect(types).toEqual(['number', 'date', 'datetime', 'bool', 'string']);
    await writeTyped(config, { ...typedValues(), ...required });
  });

  test('a property that HubSpot refuses is named, and the others are made', async () => {
    const keys = Array.from({ length: 9 }, (_, at) => [`key${at}`, { type: 'string', unique: true }]);
    const { crm } = await hubSpot({ properties: { contacts: Object.fromEntries(keys) } });
    expect(await check(crm, { keyField: 'new_id', fields: ['plan'], fix: true })).toEqual(
      found(2, /did not create "new_id".*10 unique.*Created on contacts: "plan"/),
    );
  });

  test.each([
    ['deals', { pipeline: '"sales"', dealstage: '"won"' }, /ok$/],
    ['deals', { pipeline: 'body.a ?? "default"', dealstage: '"won"' }, /ok$/],
    ['deals', { pipeline: '"default"', dealstage: 'body.a ? "won" : "open"' }, /"won".*"default". Use one of "open".$/],
    ['deals', { pipeline: '"Sales"', dealstage: '"won"' }, /"Sales".*pipeline.*Use one of "default", "sales".$/],
    [
      'invoices',
      { hs_invoice_status: '$lookup({"a": "paid", "b": "void"}, body.a)' },
      /hs_currency.*\n.*"void".*"voided".$/,
    ],
  ])('%s with %j', async (object, fields, pattern) => {
    const { crm } = await hubSpot({ pipelines: { deals: { default: ['open'], sales: ['won'] } } });
    const route = { fields: { ...fields, ...(object === 'deals' && { dealname: 'body.name' }) } };
    expect(await check(crm, { object, route })).toEqual(found(0, pattern));
  });
});

describe('fields in Salesforce', () => {
  async function salesforce(object, fields, options) {
    const org = await startSalesforce(options);
    onTestFinished(org.close);
    const crm = { type: 'salesforce', baseUrl: org.url, ...org.credentials };
    const parent = { record: 'payer', key: 'body.payer', link: 'Payer__r' };
    const file = configFor(crm, { object, keyField: 'Ext_Id__c', route: { fields, parent } });
    file.records.payer = { destination: 'crm', object: 'Contact', keyField: 'Ext_Id__c' };
    file.routes.push({ source: 'app', events: ['*'], record: 'payer', key: 'body.id', fields: { LastName: 'body.a' } });
    return { org, config: configFrom(file) };
  }

  test('--fix creates keys, typed fields and lookups that the user can write, once', async () => {
    const fields = { Contact: { Ext_Id__c: null }, Sale__c: { Ext_Id__c: null } };
    const { org, config } = await salesforce('Sale__c', typedFields('__c'), { fields });
    expect((await run(config)).problems).toBe(8);
    expect(await run(config, true)).toEqual(found(0, /fixed: Created on Sale__c.*permission set Hookwell/));
    org.calls.length = 0;
    expect(await run(config, true)).toEqual(found(0, /^.*: ok\n.*: ok$/));
    expect(org.calls.map(({ method }) => method)).toEqual(['GET', 'GET']);
    const types = Object.keys(typedFields('__c')).map((name) => org.field('Sale__c', name).type);
    expect(types).toEqual(['double', 'date', 'datetime', 'boolean', 'string']);
    org.seed('Contact', { Ext_Id__c: 'p', LastName: 'Payer' });
    const parent = { ...config.records.get('payer'), key: 'p' };
    await writeTyped(config, { ...typedValues('__c'), paid__c: 49.5 }, [{ via: 'Payer__r', parent }]);
    expect(org.links('Sale__c', 'a')).toEqual(['p']);
  });

  test('a field that exists but is hidden stays hidden', async () => {
    const fields = { Sale__c: { Secret__c: { hidden: true } } };
    const { org, config } = await salesforce('Sale__c', { Secret__c: 'body.a' }, { fields });
    expect(await run(config, true)).toEqual(found(2, /Secret__c already exists. To give access/));
    expect(org.field('Sale__c', 'Secret__c')).toBeUndefined();
  });

  test('a missing custom object is listed with its fields', async () => {
    const { config } = await salesforce('Sale__c', typedFields('__c'));
    expect(await run(config, true)).toEqual(
      found(
        1,
        /Auto Number.*Ext_Id__c as Text \(255\), External.*Payer__c as Lookup \(Contact\); paid__c as Number \(15, 3\)/,
      ),
    );
  });

  test('an unknown stage is named, with the valid ones', async () => {
    const fields = { Name: 'body.a', CloseDate: '$date(body.t)', StageName: 'body.a ? "closed won" : "Lost"' };
    const { config } = await salesforce('Opportunity', fields);
    expect(await run(config, true)).toEqual(
      found(0, /Hookwell\n {2}warning: "StageName" can be "Lost".*"Closed Lost".\npayer/),
    );
  });
});

describe('the command', () => {
  test('exits 1 for a missing key field, and 0 once --fix has created it', async () => {
    const { crm } = await hubSpot({ properties: { contacts: { ext_id: null } } });
    writeFileSync(join(dir, 'hookwell.yaml'), stringify({ version: 1, ...configFor(crm) }));
    const before = await hookwell(['check', '--live'], { cwd: dir });
    expect(before).toMatchObject({ code: 1, stdout: expect.stringMatching(/1 problem\n.*"ext_id" does not.*--fix/) });
    const fixed = await hookwell(['check', '--live', '--fix'], { cwd: dir });
    expect(fixed).toMatchObject({ code: 0, stdout: expect.stringMatching(/: ok\n {2}fixed: Created/) });
    expect(await check(crm)).toEqual(OK);
  });

  test('refuses --fix without --live', async () => {
    expect(await hookwell(['check', '--fix'], { cwd: dir })).toMatchObject({
      code: 1,
      stderr: '--fix needs --live.\n',
    });
  });

  test('says so when a destination cannot be inspected', async () => {
    const config = configFrom(configFor({ type: 'sql', url: 'sqlite:unused.db' }));
    config.destinations.get('crm').open = () => ({ maxBatch: 1 });
    expect(await run(config)).toEqual(found(0, /^contact \(crm, contacts\): not checked/));
  });
});

describe('HubSpot', () => {
  test.each(['2026-09', 'v3'])('a sound account passes on %s, and no call names a record', async (apiVersion) => {
    const { double, crm } = await hubSpot();
    expect(await check({ ...crm, apiVersion }, { fix: true })).toEqual(OK);
    expect(double.calls.map(({ method, body }) => body?.inputs ?? method)).toEqual(['GET', [], []]);
  });

  test('email passes as the key of contacts, with a warning', async () => {
    expect(await check((await hubSpot()).crm, { keyField: 'email', fields: ['phone'] })).toEqual({
      problems: 0,
      text: expect.stringMatching(/^contact \(crm, contacts\): ok\n {2}warning: .*partial upserts/),
    });
  });

  test('a non-unique key, an unknown field and a read-only one are all named, and outlast --fix', async () => {
    const options = { keyField: 'phone', fields: ['email', 'hs_emial', 'createdate'], fix: true };
    expect(await check((await hubSpot()).crm, options)).toEqual(
      found(3, /"phone".*unique.*\n.*"hs_emial" does not exist.*\n.*"createdate".*read-only/),
    );
  });

  test.each([
    ['write', 'read', 1],
    ['read', 'write', 2],
  ])('a missing %s scope is named', async (missing, granted, count) => {
    const { crm } = await hubSpot({ scopes: [`crm.objects.contacts.${granted}`] });
    expect(await check(crm)).toEqual(found(count, `may not ${missing} contacts.*crm.objects.contacts.${missing}`));
  });

  test('a 400 for the empty batch is no problem, and a 500 is no pass', async () => {
    const { double, crm } = await hubSpot();
    const answer = (status) => double.intercept(({ method }) => (method === 'POST' ? { status, body: {} } : undefined));
    answer(400);
    expect(await check(crm)).toEqual(OK);
    answer(500);
    expect(await check(crm)).toEqual(found(1, /check failed.*500/));
  });

  test('a fix that is not allowed names the scope that it needs', async () => {
    const { crm } = await hubSpot({ scopes: ['crm.objects.contacts.read', 'crm.objects.contacts.write'] });
    expect(await check(crm, { keyField: 'new_id', fix: true })).toEqual(found(2, /fix failed.*schemas.contacts.write/));
  });

  test('a dead token, an unknown object and a lost connection are problems', async () => {
    const { double, crm } = await hubSpot();
    expect(await check({ ...crm, token: 'a-revoked-token' })).toEqual(found(1, /401/));
    expect(await check(crm, { object: 'contcats' })).toEqual(found(1, /object type from: contcats/));
    double.intercept(() => 'drop');
    expect(await check(crm)).toEqual(found(1, /connection to 127.0.0.1:\d+ failed/));
  });

  test.each([
    ['101 inputs', Array.from({ length: 101 }, (_, index) => `k${index}`), /limit is 100/],
    ['one ID twice', ['a', 'b', 'a'], /Duplicate IDs/],
  ])('the double refuses a whole batch with %s', async (_name, ids, message) => {
    const { double } = await hubSpot();
    const inputs = ids.map((id, index) => ({
      id,
      idProperty: 'ext_id',
      objectWriteTraceId: `t${index}`,
      properties: {},
    }));
    const reply = await fetch(`${double.url}/crm/objects/2026-09/contacts/batch/upsert`, {
      method: 'POST',
      headers: { authorization: `Bearer ${double.token}`, 'content-type': 'application/json' },
      body: JSON.stringify({ inputs }),
    });
    expect([reply.status, (await reply.json()).message]).toEqual([400, expect.stringMatching(message)]);
    expect(double.records('contacts')).toEqual({});
  });
});

describe('SQL', () => {
  let postgres;
  let files = 0;
  beforeAll(async () => {
    postgres = await startPostgres();
  }, 90_000);
  afterAll(() => postgres?.stop());

  async function database(dialect) {
    const url = dialect === 'SQLite' ? `sqlite:${join(dir, `${++files}.db`)}` : await postgres.createDatabase();
    const { db, close } = openDatabase(url, { baseDir: dir });
    onTestFinished(close);
    return { crm: { type: 'sql', url }, db, execute: (text) => sql.raw(text).execute(db) };
  }

  test.each([
    ['PostgreSQL', 'numeric(12,2)', 'sum', 0, /ok$/],
    ['PostgreSQL', 'timestamptz', 'max', 0, /ok$/],
    ['PostgreSQL', 'timestamptz', 'count', 1, /"spent" of table "contacts" is of the type timestamp with/],
    ['PostgreSQL', 'numeric[]', 'max', 1, /cannot hold/],
    ['PostgreSQL', 'bigint', 'sum', 0, /warning: .*whole numbers only/],
    ['PostgreSQL', 'real', 'sum', 0, /warning: .*rounds a long sum/],
    ['SQLite', 'integer', 'sum', 0, /ok$/],
    ['SQLite', 'text not null', 'min', 0, /warning: .*must have a value/],
  ])('on %s, a column of %s for a %s', async (dialect, type, operation, problems, pattern) => {
    const { crm, execute } = await database(dialect);
    await execute(`create table contacts (ext_id text primary key, email text, spent ${type})`);
    expect(await checkRollup(crm, 'spent', operation)).toEqual(found(problems, pattern));
  });

  describe.each(['SQLite', 'PostgreSQL'])('%s', (dialect) => {
    test('a missing table or column is a warning, and only --fix creates it', async () => {
      const { crm, db, execute } = await database(dialect);
      const columns = async () => (await db.introspection.getTables())[0]?.columns.map(({ name }) => name);
      expect(await check(crm)).toEqual(found(0, /warning: Table "contacts" does not exist yet.*--fix/));
      expect(await columns()).toBeUndefined();
      await execute('create table contacts (name text)');
      expect(await check(crm, { fix: true })).toEqual(found(0, /ok\n {2}fixed: Added "ext_id", "email" to[^\n]*$/));
      expect(await columns()).toEqual(['name', 'ext_id', 'email']);
      expect(await check(crm, { fix: true })).toEqual(OK);
    });

    test('a NOT NULL column that nothing fills is named', async () => {
      const { crm, execute } = await database(dialect);
      const id = dialect === 'SQLite' ? 'integer' : 'integer generated by default as identity';
      await execute(`create table contacts (id ${id} primary key, ext_id text not null unique,
        email text not null, plan text not null default 'free', region text not null)`);
      expect(await check(crm)).toEqual(found(0, /ok\n {2}warning: Column "region".*NOT NULL[^\n]*$/));
    });

    test('a key that is not unique and generated columns are named', async () => {
      const { crm, execute } = await database(dialect);
      const generated = 'text generated always as (lower(ext_id)) stored';
      await execute(`create table contacts (ext_id text, email ${generated}, boss ${generated}, other ${generated})`);
      const route = { parent: { record: 'contact', key: 'body.boss', link: 'boss' } };
      expect(await check(crm, { route })).toEqual(
        found(3, /not unique.*\n.*"email".*generated.*\n.*"boss".*generated/),
      );
    });
  });

  test('--fix gives PostgreSQL columns their types, which writes do not change', async () => {
    const { crm, db, execute } = await database('PostgreSQL');
    const file = configFor(crm, { route: { fields: typedFields() } });
    file.records.contact.match = { by: ['note'] };
    const config = configFrom(file);
    expect(await run(config, true)).toEqual(found(0, /ok\n {2}fixed: Created table.*\n {2}fixed: Indexed[^\n]*$/));
    expect(await run(config, true)).toEqual(OK);
    for (const paid of ['49.50', 0, '0.10']) await writeTyped(config, { ...typedValues(), paid, note: 7 });
    const [{ columns }] = await db.introspection.getTables();
    expect(columns.map(({ dataType }) => dataType)).toEqual([
      'text',
      'numeric',
      'date',
      'timestamptz',
      'bool',
      'numeric',
    ]);
    expect((await execute('select (paid * 3)::text as sum from contacts')).rows).toEqual([{ sum: '0.30' }]);
    expect(await run(config)).toEqual(OK);
  });

  test('a file that is no database is a problem', async () => {
    writeFileSync(join(dir, 'notes.txt'), 'These are notes. '.repeat(20));
    expect(await check({ type: 'sql', url: `sqlite:${join(dir, 'notes.txt')}` })).toEqual(found(1, /not a database/));
  });

  test('each missing PostgreSQL privilege is named until it is granted', async () => {
    const { crm, execute } = await database('PostgreSQL');
    await execute("create role clerk login password 'clerk-password'");
    await execute('revoke create on schema public from public');
    const as = (password) => ({ type: 'sql', url: crm.url.replace(/\/\/.*@/, `//clerk:${password}@`) });
    const clerk = as('clerk-password');
    expect(await check(as('mistyped'))).toEqual(found(1, /password authentication failed/));
    expect(await check(clerk)).toEqual(found(1, /may not create it/));
    await execute('create table contacts (ext_id text primary key, email text)');
    expect(await check(clerk)).toEqual(found(3, /SELECT.*\n.*INSERT.*\n.*UPDATE/));
    await execute('grant select, insert, update (email) on contacts to clerk');
    expect(await check(clerk)).toEqual(OK);
    expect(await check(clerk, { route: { delete: 'body.gone' } })).toEqual(found(1, /lacks DELETE/));
    expect(await check(clerk, { fields: ['email', 'plan'] })).toEqual(found(1, /lacks "plan", which only its owner/));
    await execute('alter role clerk set default_transaction_read_only = on');
    expect(await check(clerk)).toEqual(found(1, /read-only/));
  });
});
