import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { startHubSpot } from '../../doubles/hubspot.js';
import { startSalesforce } from '../../doubles/salesforce.js';
import { fromApp, fromShopify, fromStripe, SOURCES, stripeEvent } from '../../support/deliveries.js';
import { blocksOf } from '../../support/docs.js';
import { startHookwell } from '../../support/hookwell.js';

const tutorial = parse(blocksOf('docs/stripe-to-hubspot.md', 'yaml')[0]);
const PLAIN = { destination: 'crm', object: 'contacts', keyField: 'ext_id' };
const CAREFUL = { ...tutorial.records.contact, keyField: 'ext_id' };
const sameNames = (...names) => Object.fromEntries(names.map((name) => [name, `body.${name}`]));
const own = (record, ...fields) => ({
  source: 'app',
  events: [record],
  record,
  key: 'body.id',
  delete: 'body.deleted',
  fields: sameNames(...fields),
});

let app, hub, org;
let clock = 1_767_225_600;
beforeAll(async () => {
  [hub, org] = await Promise.all([startHubSpot({ searchLagMs: 5000 }), startSalesforce({ duplicateRule: 'alert' })]);
  const salesforce = { type: 'salesforce', baseUrl: org.url, ...org.credentials };
  const there = (destination, object) => ({ destination, object, keyField: 'Ext_Id__c' });
  app = await startHookwell({
    sources: SOURCES,
    destinations: {
      crm: { type: 'hubspot', token: hub.token, baseUrl: hub.url },
      org: salesforce,
      lenient: { ...salesforce, allowSave: true },
    },
    records: {
      contact: PLAIN,
      deal: { ...PLAIN, object: 'deals' },
      company: { ...PLAIN, object: 'companies', match: { by: ['domain'] } },
      person: there('org', 'Contact'),
      saved: there('lenient', 'Contact'),
      account: there('org', 'Account'),
    },
    routes: [
      ...tutorial.routes,
      {
        source: 'stripe',
        events: ['invoice.*'],
        record: 'deal',
        key: 'body.data.object.id',
        parent: { record: 'contact', key: 'body.data.object.customer' },
      },
      {
        source: 'shopify',
        events: ['customers/*'],
        record: 'contact',
        key: 'body.id',
        fields: { email: 'body.email' },
      },
      own('company', 'domain'),
      own('person', 'LastName', 'Email'),
      own('saved', 'LastName', 'Email'),
      own('account', 'Name'),
    ],
  });
});
afterAll(() => Promise.all([app.stop(), hub.close(), org.close()]));

const use = (name, rules) => app.editConfig(({ records }) => Object.assign(records, { [name]: rules }));
const stripe = (type, object) => fromStripe(stripeEvent(type, object, { created: ++clock }));
const customer = (action, id, values) => app.deliver('stripe', stripe(`customer.${action}`, { id, ...values }));
const invoice = (id, customer) => app.deliver('stripe', stripe('invoice.created', { id, customer }));
const send = (type, id, values) => app.deliver('app', fromApp({ type, id, ...values }));
const contactsWith = (...emails) => hub.all('contacts').filter(({ email }) => emails.includes(email));

describe.each([
  ['with no options', 'plain', PLAIN],
  ["with the tutorial's options", 'careful', CAREFUL],
])('a HubSpot account with people in it, %s', (_name, tag, rules) => {
  beforeAll(() => use('contact', rules));

  test('loses nothing to a null or a delete, and keeps a correction', async () => {
    const [email, key] = [`typed-${tag}@example.com`, `cus_typed_${tag}`];
    const id = hub.seed('contacts', { email, lastname: 'Typed', phone: '555' });
    expect((await customer('created', key, { email, name: null, phone: null })).status).toBe('succeeded');
    expect(contactsWith(email)).toEqual([{ id, ext_id: key, email, lastname: 'Typed', phone: '555' }]);

    await customer('updated', key, { email, name: 'Smyth', phone: null });
    hub.edit('contacts', id, { lastname: 'Smith', phone: '' });
    await customer('updated', key, { email, name: 'Smyth', phone: '777' });
    await customer('deleted', key, { email });
    expect(contactsWith(email)).toEqual([{ id, email, lastname: 'Smith', phone: '777' }]);
  });

  test('gets a contact back whole and linked after somebody deleted it', async () => {
    const [email, key] = [`gone-${tag}@example.com`, `cus_gone_${tag}`];
    await customer('created', key, { email, name: 'Gone', phone: '1' });
    await invoice(`in_${key}`, key);
    hub.remove('contacts', contactsWith(email)[0].id);
    await customer('updated', key, { email, name: 'Gone', phone: '2' });
    expect(hub.records('contacts')[key]).toEqual({ ext_id: key, email, lastname: 'Gone', phone: '2' });
    await expect.poll(() => hub.links('contacts', key)).toEqual([`in_${key}`]);
  });
});

test('two customers with one email are a dead letter that names match, and with it one contact with the deal', async () => {
  const email = 'shared@example.com';
  use('contact', PLAIN);
  await customer('created', 'cus_A', { email });
  const second = await customer('created', 'cus_B', { email });
  expect(second.error).toMatchObject({
    category: 'conflict',
    message: expect.stringContaining('match: { by: [email] }'),
  });
  const deal = await app.send('stripe', stripe('invoice.created', { id: 'in_B', customer: 'cus_B' }));

  use('contact', CAREFUL);
  await app.api('POST', `/dead-letters/${second.key}/replay`);
  await app.reaches(deal, 'succeeded');
  expect([contactsWith(email).length, hub.links('contacts', 'cus_A')]).toEqual([1, ['in_B']]);
});

test('a person in Stripe and Shopify is one contact through a change of address, and is erased through either key', async () => {
  const [before, after] = ['before@example.com', 'after@example.com'];
  use('contact', CAREFUL);
  const first = await customer('created', 'cus_C', { email: before });
  await app.deliver(
    'shopify',
    fromShopify('customers/create', { id: 77, email: before }, { at: new Date(++clock * 1000).toISOString() }),
  );
  const [{ id }] = contactsWith(before);
  await customer('updated', 'cus_C', { email: after });
  expect(contactsWith(before, after)).toEqual([{ id, ext_id: 'cus_C', email: after }]);

  const matches = () => app.rows('hw_matches', 'store.db').length;
  const held = matches();
  await app.cli('erase', 'contact', '77');
  await expect.poll(matches).toBe(held - 3);
  expect(JSON.stringify(app.rows('hw_records', 'store.db'))).not.toMatch(/before@|after@|cus_C/);
  expect((await app.event(first.key)).reason).toBe('erased');
});

test('twenty first events at once, over two workers, make one record while the search lags', async () => {
  use('contact', CAREFUL);
  const other = await app.serve();
  const [email, domain] = ['twenty@example.com', 'twenty.example.com'];
  const sent = Array.from({ length: 20 }, (_, n) => [
    app.send('stripe', stripe('customer.created', { id: `cus_${n}`, email }), n % 2 ? other : app),
    app.send('app', fromApp({ type: 'company', id: `org_${n}`, domain }), n % 2 ? other : app),
  ]);
  const events = await app.allSettled(await Promise.all(sent.flat()));
  await other.kill('SIGTERM');
  expect(events.filter(({ error }) => error)).toEqual([]);
  expect([contactsWith(email).length, hub.all('companies').length]).toEqual([1, 1]);
});

test("a Salesforce duplicate rule's dead letter names the match, which allowSave passes and match adopts", async () => {
  const values = { LastName: 'Source', Email: 'rule@example.com' };
  const id = org.seed('Contact', { ...values, LastName: 'Typed' });
  const refused = await send('person', 'p1', values);
  expect(refused.error.message).toMatch(new RegExp(`${id}[^]*match[^]*allowSave`));

  app.editConfig(({ records }) => Object.assign(records.person, { match: { by: ['Email'] } }));
  await app.api('POST', `/dead-letters/${refused.key}/replay`);
  await app.reaches(refused.key, 'succeeded');
  expect(org.all('Contact')).toMatchObject([{ Id: id, Ext_Id__c: 'p1' }]);
  expect((await send('saved', 's1', values)).status).toBe('succeeded');
  expect(org.all('Contact')).toHaveLength(2);
});

test('a Lead is adopted, and followed to its Contact once it is converted', async () => {
  app.editConfig(({ records }) => Object.assign(records.person, { match: { by: ['Email'] } }));
  const Email = 'lead@example.com';
  const lead = org.seed('Lead', { LastName: 'Typed', Company: 'Example Ltd', Email });
  expect((await send('person', 'p2', { Email })).records[0].crm_id).toBe(lead);
  const contact = org.convertLead(lead);
  await send('person', 'p2', { Email, LastName: 'Source' });
  expect(org.all('Contact').filter((one) => one.Email === Email)).toMatchObject([
    { Id: contact, Ext_Id__c: 'p2', LastName: 'Source' },
  ]);
});

test("an Account with other people's Contacts is deleted only on request, and check --live warns of that", async () => {
  const live = async (key) => {
    const { records } = await send('account', key, { Name: key });
    org.seed('Contact', { LastName: key, AccountId: records[0].crm_id });
    const { warnings } = await send('account', key, { deleted: true });
    return [
      warnings,
      org.all('Account').some(({ Name }) => Name === key),
      org.all('Contact').some(({ LastName }) => LastName === key),
    ];
  };
  expect(await live('kept')).toEqual([[expect.stringMatching(/also delete Contact.*onDelete: delete/)], true, true]);
  expect((await app.cli('check', '--live', '--config', app.file)).stdout).toMatch(/warning: .*Account.*onDelete/);
  app.editConfig(({ records }) => Object.assign(records.account, { onDelete: 'delete' }));
  expect(await live('asked')).toEqual([undefined, false, false]);
});
