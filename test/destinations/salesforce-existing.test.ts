import { expect, onTestFinished, test } from 'vitest';
import { salesforce } from '../../src/destinations/salesforce/index.js';
import { startSalesforce } from '../doubles/salesforce.js';

const [contacts, leads, accounts, deals] = ['Contact', 'Lead', 'Account', 'Opportunity'].map((object) => ({
  record: object.toLowerCase(),
  object,
  keyField: 'Ext_Id__c',
}));
const call = (request) => request(AbortSignal.timeout(30_000));
const item = (key, fields, existing, links = []) => ({ key, operation: 'upsert', fields, existing, links });
const ids = (map) => Object.fromEntries([...map].map(([key, found]) => [key, [found].flat().map(({ id }) => id)]));
const lookup = (to) => ({ type: 'reference', referenceTo: [to], relationshipName: 'To__r', cascadeDelete: true });

async function setUp(double, options) {
  const org = await startSalesforce(double);
  onTestFinished(() => org.close());
  const crm = salesforce.open(salesforce.options.parse({ baseUrl: org.url, ...org.credentials, ...options }), {});
  const person = (object, values) =>
    org.seed(object, { LastName: 'Ito', ...(object === 'Lead' && { Company: 'X' }), ...values });
  return { org, crm, person, finder: crm.finder, write: (items, target = contacts) => crm.write(target, items, call) };
}

test('an ID is followed through conversions and merges, and a bad one finds nothing', async () => {
  const { org, finder, person } = await setUp();
  const [lead, survivor, gone] = [person('Lead'), person('Contact'), person('Contact')];
  org.mergeByHand(survivor, org.convertLead(lead));
  org.remove(gone);
  const found = await finder.byId(contacts, [lead, gone, "x'", 'fifteenletterss'], ['lastname'], call);
  expect([...found]).toMatchObject([[lead, { id: survivor, key: null, fields: { lastname: 'Ito' } }]]);
  expect(found.get(lead).createdAtMs).toBeLessThan(Date.now() - 1e10);
});

test.each([contacts, leads])('for $object, Contacts come before Leads and stand for converted ones', async (target) => {
  const { org, finder, person } = await setUp();
  const a = person('Contact', { Email: 'A@x.io' });
  person('Lead', { Email: 'a@x.io' });
  const b = person('Lead', { Email: 'b@x.io', Ext_Id__c: 'k' });
  const c = person('Contact');
  for (const _ of [1, 2]) org.convertLead(person('Lead', { Email: 'c@x.io' }), { into: c });
  org.edit(c, { Email: 'new@x.io' });
  expect(ids(await finder.byValue(target, 'Email', ['a@x.io', 'b@x.io', 'c@x.io', 'd@x.io'], [], call))).toEqual({
    'a@x.io': [a],
    'b@x.io': [b],
    'c@x.io': [c],
  });
  expect(ids(await finder.byKey(target, ['k', 'K'], [], call))).toEqual(target === leads ? { k: [b] } : {});
});

test('a number field is matched, in an org without Leads', async () => {
  const { org, finder, person } = await setUp({ fields: { Lead: null, Contact: { No__c: 'double' } } });
  const id = person('Contact', { No__c: 7 });
  const find = () => finder.byValue(contacts, 'No__c', ['7.0', '8', 'x'], [], call);
  expect(ids(await find())).toEqual({ '7.0': [id] });
  const before = org.calls.length;
  await find();
  expect(org.calls).toHaveLength(before + 1);
});

test('an update writes what the record has a place for, keeps its owner and never creates', async () => {
  const { org, write, person } = await setUp({ fields: { Contact: { Plan__c: 'string' }, Lead: { Ext_Id__c: null } } });
  const [lead, converted, gone] = [person('Lead'), person('Lead'), person('Contact')];
  const keyed = person('Contact', { Ext_Id__c: 'old' });
  org.convertLead(converted);
  org.remove(gone);
  const headers = new Set();
  org.intercept((request) => void (request.method === 'PATCH' && headers.add(request.headers['sforce-auto-assign'])));
  const isMissing = { error: { kind: 'refused', details: { isMissing: true } } };
  expect(
    await write([
      item('a', { Phone: '1', Plan__c: 'pro' }, { crmId: lead, keyChange: 'set' }, [{ via: 'Account', parent: null }]),
      item('b', {}, { key: 'old', keyChange: 'clear' }),
      item('c', { Phone: '2' }, { crmId: keyed }),
      item('d', {}, { crmId: converted }),
      item('e', {}, { crmId: gone }),
      item('f', {}, { key: 'none' }),
    ]),
  ).toMatchObject([
    { crmId: lead, leftOut: ['Plan__c'] },
    { crmId: keyed },
    { crmId: keyed },
    isMissing,
    isMissing,
    isMissing,
  ]);
  expect(org.all('Contact')[0]).toMatchObject({ Ext_Id__c: null, Phone: '2' });
  expect([...headers]).toEqual(['FALSE']);
  const before = org.calls.length;
  expect(await write([keyed, gone].map((crmId) => ({ ...item(crmId, {}, { crmId }), operation: 'delete' })))).toEqual([
    { ok: true },
    { ok: true },
  ]);
  expect(org.calls).toHaveLength(before + 1);
});

test('a taken unique value names its field', async () => {
  const { write, person } = await setUp({ fields: { Contact: { Vat__c: { unique: true } } } });
  person('Contact', { Vat__c: 'v' });
  expect((await write([item('a', { LastName: 'B', vat__c: 'v' })]))[0].error.details.takenField).toBe('vat__c');
});

test('a parent that is a Lead is refused until it is converted, and one without a key is linked by ID', async () => {
  const { org, write, person } = await setUp({ fields: { Seat__c: { To__c: lookup('Contact') } } });
  const seat = (key, crmId) =>
    write([item('s', {}, undefined, [{ via: 'To__r', parent: { ...contacts, key, crmId } }])], {
      ...contacts,
      object: 'Seat__c',
    });
  const lead = person('Lead');
  expect((await seat('k', lead))[0].error.message).toContain('still the Lead');
  const contact = org.convertLead(lead);
  await seat('k', lead);
  expect(org.all('Seat__c')[0].To__c).toBe(contact);
  const other = person('Contact');
  await seat('', other);
  expect(org.all('Seat__c')[0].To__c).toBe(other);
});

test.each([
  ['alert', false, 'duplicateResult', /003\w+\. Set match.*allowSave/],
  ['alert', false, null, /another record/],
  ['block', true, 'duplicateResut', /003\w+\. Set match.*blocks/],
  ['alert', true, null, /^saved$/],
])(
  'a rule that does %s, with allowSave %s and matches in %s',
  async (duplicateRule, allowSave, duplicateResultKey, outcome) => {
    const { write, person } = await setUp({ duplicateRule, quirks: { duplicateResultKey } }, { allowSave });
    person('Contact', { Email: 'a@x.io' });
    const [{ error }] = await write([item('a', { LastName: 'B', Email: 'a@x.io' })]);
    expect(error?.message ?? 'saved').toMatch(outcome);
  },
);

test('a merge fills empty fields and keeps children, outlives its session and can be repeated', async () => {
  const { org, finder, person } = await setUp({
    fields: { Account: { Note__c: 'string', At__c: 'datetime', Vat__c: { unique: true } } },
  });
  const id = org.seed('Account', { Name: 'A', Ext_Id__c: 'a' });
  const filled = { Note__c: '<a> & "b"\r\n', Vat__c: 'v' };
  const other = org.seed('Account', { Name: 'B', Ext_Id__c: 'b', At__c: '2020-01-01T00:00:00.000+0000', ...filled });
  const contact = person('Contact', { AccountId: other });
  org.intercept(({ path }) => {
    if (!path.includes('Soap')) return;
    org.expireTokens();
    org.intercept();
  });
  for (const _ of [1, 2]) expect(await finder.merge(accounts, { id }, { id: other }, call)).toBe(id);
  expect(org.all('Account')).toMatchObject([{ Name: 'A', Ext_Id__c: 'a', ...filled }]);
  expect(org.all('Contact')).toMatchObject([{ AccountId: id }]);
  await expect(finder.merge(contacts, { id: contact }, { id: person('Lead') }, call)).rejects.toThrow(
    'Convert the Lead',
  );
  await expect(finder.merge(deals, { id }, { id }, call)).rejects.toThrow('cannot merge Opportunity');
});

test('dependents are found at any depth, in few calls', async () => {
  const many = Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`C${n}__c`, { To__c: lookup('Account') }]));
  const { org, finder, person } = await setUp({ fields: { ...many, Note__c: { To__c: lookup('Contact') } } });
  const [bare, ours, deep, theirs] = [1, 2, 3, 4].map(() => org.seed('Account', {}));
  person('Contact', { AccountId: ours, Ext_Id__c: 'a' });
  org.seed('Note__c', { To__c: person('Contact', { AccountId: deep, Ext_Id__c: 'b' }) });
  org.seed('C29__c', { To__c: theirs });
  const known = (key) => ({ object: 'Contact', known: { record: 'contact', key } });
  const found = await finder.dependents(
    accounts,
    [bare, ours, deep, theirs].map((id) => ({ id })),
    [accounts, contacts],
    call,
  );
  expect(Object.fromEntries(found)).toEqual({
    [ours]: [known('a')],
    [deep]: [known('b'), { object: 'Note__c' }],
    [theirs]: [{ object: 'C29__c' }],
  });
  expect(org.calls).toHaveLength(7);
  org.remove(deep);
  expect(org.all('Note__c')).toEqual([]);
});

test('inspect warns of cascades and impossible merges, and requires nothing of a record that is only updated', async () => {
  const { crm } = await setUp();
  const inspect = (target) =>
    crm.inspect(target, { fields: [], links: [], creates: false, deletes: true, merges: true }, call);
  const warning = (text) => [{ isWarning: true, problem: expect.stringContaining(text) }];
  expect(await inspect(accounts)).toEqual(warning('(Contact, Opportunity)'));
  expect(await inspect(deals)).toEqual(warning('cannot merge'));
});
