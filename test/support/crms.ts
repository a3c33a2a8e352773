import { onTestFinished } from 'vitest';
import { startHubSpot } from '../doubles/hubspot.js';
import { startSalesforce } from '../doubles/salesforce.js';
import { startPipeline } from './pipeline.js';

export const QUICK = {
  rateLimit: { requests: 100_000, per: '1s' },
  batch: { window: '5ms' },
  settle: '150ms',
  retry: { delays: ['20ms', '50ms', '100ms', '200ms'] },
  circuit: { probeEvery: '50ms' },
};

/**
 * The three destinations behind one face. `names` has each one's spelling of `key`, `email`, `name` and `phone`, and
 * the other members do what a person would do there.
 */
const CRMS = {
  async hubspot(options) {
    const double = await startHubSpot(options);
    return {
      double,
      destination: { type: 'hubspot', token: double.token, baseUrl: double.url },
      contact: { object: 'contacts', keyField: 'ext_id' },
      deal: { object: 'deals', keyField: 'ext_id', fields: { dealname: 'body.id' } },
      names: { id: 'id', key: 'ext_id', email: 'email', name: 'lastname', phone: 'phone' },
      all: () => double.all('contacts'),
      seed: (values) => double.seed('contacts', values),
      edit: (id, values) => double.edit('contacts', id, values),
      remove: (id) => double.remove('contacts', id),
      merge: (primary, other) => double.mergeByHand('contacts', primary, other),
      dealsOf: (id) => double.all('deals').flatMap((deal) => (double.linksOf(id).includes(deal.id) ? deal.ext_id : [])),
    };
  },
  async salesforce(options) {
    const custom = {
      Contact: { Phone: 'string' },
      Deal__c: {
        Name: 'string',
        Contact__c: { type: 'reference', relationshipName: 'Contact__r', referenceTo: ['Contact'] },
      },
    };
    const double = await startSalesforce({ fields: custom, ...options });
    return {
      double,
      destination: { type: 'salesforce', baseUrl: double.url, ...double.credentials },
      contact: { object: 'Contact', keyField: 'Ext_Id__c' },
      deal: { object: 'Deal__c', keyField: 'Ext_Id__c', fields: { Name: 'body.id' }, link: 'Contact__r' },
      names: { id: 'Id', key: 'Ext_Id__c', email: 'Email', name: 'LastName', phone: 'Phone' },
      all: () => double.all('Contact'),
      seed: (values) => double.seed('Contact', values),
      edit: double.edit,
      remove: double.remove,
      merge: double.mergeByHand,
      dealsOf: (id) => double.all('Deal__c').flatMap((deal) => (deal.Contact__c === id ? deal.Ext_Id__c : [])),
    };
  },
  async sql(_options, sql) {
    const set = (values) => Object.keys(values).map((name) => `${name} = ?`);
    return {
      destination: { type: 'sql', url: 'sqlite:${HOOKWELL_DATA}/crm.db' },
      contact: { object: 'contacts', keyField: 'ext_id' },
      deal: { object: 'deals', keyField: 'ext_id', fields: { name: 'body.id' }, link: 'contact' },
      names: { id: 'id', key: 'ext_id', email: 'email', name: 'name', phone: 'phone' },
      prepare() {
        sql(
          'create table contacts (id integer primary key autoincrement, ext_id text unique, email text, name text, phone text)',
        );
        sql('create table deals (ext_id text primary key, name text, contact text)');
      },
      all: () => sql('select * from contacts').map((row) => ({ ...row, id: String(row.id) })),
      seed: (values) =>
        String(
          sql(
            `insert into contacts (${Object.keys(values)}) values (${Object.keys(values).map(() => '?')})`,
            ...Object.values(values),
          ).lastInsertRowid,
        ),
      edit: (id, values) => sql(`update contacts set ${set(values)} where id = ?`, ...Object.values(values), id),
      remove: (id) => sql('delete from contacts where id = ?', id),
      dealsOf: (id) =>
        sql('select deals.ext_id from deals join contacts on contacts.ext_id = contact where id = ?', id).map(
          (row) => row.ext_id,
        ),
    };
  },
};

export const CRM_TYPES = Object.keys(CRMS);

/** A pipeline that writes people and their deals. `rules` are further keys of the record `contact`, in plain names. */
export async function openPeople(type, rules = {}, { options, settings, workers, store } = {}) {
  const crm = await CRMS[type](options, (...args) => pipeline.sql(...args));
  const { names } = crm;
  const spelt = (values) =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [names[name] ?? name, value]));
  const withRules = ({ match, policies, ...rest }) => ({
    destination: 'crm',
    ...crm.contact,
    ...rest,
    ...(match && { match: { ...match, by: match.by.map((name) => names[name]) } }),
    ...(policies && { policies: spelt(policies) }),
  });
  const { fields, link, ...deal } = crm.deal;
  const config = {
    store,
    destinations: { crm: { ...crm.destination, ...QUICK, ...settings } },
    records: { contact: withRules(rules), deal: { destination: 'crm', ...deal } },
    routes: [
      {
        source: 'app',
        events: ['person'],
        record: 'contact',
        key: 'body.id',
        delete: 'body.deleted',
        fields: spelt({ email: 'body.email', name: 'body.name', phone: 'body.phone' }),
      },
      {
        source: 'app',
        events: ['deal'],
        record: 'deal',
        key: 'body.id',
        fields,
        parent: { record: 'contact', key: 'body.person', link },
      },
    ],
  };
  const pipeline = await startPipeline(config, { workers });
  crm.prepare?.();
  const plain = (record) =>
    Object.fromEntries(
      Object.entries(names).flatMap(([name, there]) => (record[there] == null ? [] : [[name, record[there]]])),
    );
  return {
    ...pipeline,
    double: crm.double,
    names,
    contactRecord: () => pipeline.live.current.records.get('contact'),
    person: (second, id, values, more) => pipeline.send('person', second, { id, ...values }, more),
    deal: (second, id, person, more) => pipeline.send('deal', second, { id, person }, more),
    setRules: (next) => pipeline.editConfig((all) => Object.assign(all.records, { contact: withRules(next) })),
    /** The destination's contacts, without their empty fields. */
    contacts: () => crm.all().map(plain),
    seed: (values) => crm.seed(spelt(values)),
    edit: (id, values) => crm.edit(id, spelt(values)),
    remove: crm.remove,
    merge: crm.merge,
    dealsOf: (id) => crm.dealsOf(id).sort(),
    async close() {
      await pipeline.close();
      await crm.double?.close();
    },
  };
}

export async function startPeople(...args) {
  const people = await openPeople(...args);
  onTestFinished(people.close);
  return people;
}
