import { sql } from 'kysely';
import { onTestFinished } from 'vitest';
import { openDatabase } from '../../src/base/sql/database.js';
import { startHubSpot } from '../doubles/hubspot.js';
import { startSalesforce } from '../doubles/salesforce.js';
import { QUICK } from './crms.js';
import { startPipeline } from './pipeline.js';
import { createDatabase } from './postgres.js';

const lookup = (relationshipName, object) => ({ type: 'reference', relationshipName, referenceTo: [object] });
const RECORDS = ['contact', 'company', 'deal', 'order', 'invoice', 'line'];
const objectsNamed = (...names) => Object.fromEntries(RECORDS.map((record, index) => [record, names[index]]));

/**
 * Each destination with the objects of a sales team. `field` spells a plain name as that record has it, `link` gives
 * a parent's `link`, and `rows` and `parentsOf` show what has landed.
 */
const SALES = {
  async hubspot() {
    const labels = { 'deals/contacts': ['Payer', 'Champion', 'Signer'] };
    const properties = { contacts: { spent: 'number', largest: 'number', sales: 'number' } };
    const double = await startHubSpot({ labels, properties });
    const objects = objectsNamed('contacts', 'companies', 'deals', 'orders', 'invoices', 'line_items');
    const names = {
      contact: { name: 'lastname' },
      deal: { name: 'dealname', total: 'amount' },
      order: { name: 'hs_order_name', total: 'hs_total_price', currency: 'hs_currency_code' },
      invoice: { currency: 'hs_currency' },
    };
    return {
      double,
      labels,
      objects,
      keyField: 'ext_id',
      destination: { type: 'hubspot', token: double.token, baseUrl: double.url },
      field: (record, name) => names[record]?.[name] ?? name,
      link: () => true,
      rows: (record) => double.records(objects[record]),
      parentsOf: (record, key) => double.links(objects[record], key),
      close: double.close,
    };
  },
  async salesforce() {
    const sale = {
      Name: 'string',
      total__c: 'currency',
      currency__c: 'string',
      contact__c: lookup('contact__r', 'Contact'),
    };
    const double = await startSalesforce({
      fields: {
        Contact: { spent__c: 'currency', largest__c: 'currency', sales__c: 'double' },
        Deal__c: { ...sale, company__c: lookup('company__r', 'Account') },
        Order__c: sale,
        Invoice__c: sale,
        Line__c: {
          Name: 'string',
          quantity__c: 'double',
          price__c: 'currency',
          order__c: lookup('order__r', 'Order__c'),
          invoice__c: lookup('invoice__r', 'Invoice__c'),
        },
      },
    });
    const objects = objectsNamed('Contact', 'Account', 'Deal__c', 'Order__c', 'Invoice__c', 'Line__c');
    return {
      double,
      objects,
      keyField: 'Ext_Id__c',
      destination: { type: 'salesforce', baseUrl: double.url, ...double.credentials },
      field: (record, name) => (name !== 'name' ? `${name}__c` : record === 'contact' ? 'LastName' : 'Name'),
      link: (parent) => `${parent}__r`,
      rows: (record) => double.records(objects[record]),
      parentsOf: (record, key) => double.links(objects[record], key),
      close: double.close,
    };
  },
  async postgres() {
    const url = await createDatabase();
    const { db, close } = openDatabase(url, { baseDir: '.' });
    const rows = async (record) =>
      Object.fromEntries((await sql`select * from ${sql.id(record)}`.execute(db)).rows.map((row) => [row.id, row]));
    return {
      objects: objectsNamed(...RECORDS),
      keyField: 'id',
      destination: { type: 'sql', url },
      field: (_record, name) => name,
      link: (parent) => `${parent}_id`,
      execute: (text) => sql.raw(text).execute(db),
      rows,
      async parentsOf(record, key) {
        const row = (await rows(record))[key];
        return RECORDS.flatMap((parent) => row[`${parent}_id`] ?? []).sort();
      },
      close,
    };
  },
};

export const SALES_TYPES = Object.keys(SALES);

/** `routes` and `rollups` (of the contact) are written in plain names, and without `link`. */
export async function startSales(type, routes, { rollups = {}, sources } = {}) {
  const crm = await SALES[type]();
  const spelt = (record, values) =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [crm.field(record, name), value]));
  const used = RECORDS.filter((name) => routes.some(({ record }) => record === name));
  const records = Object.fromEntries(
    used.map((record) => [record, { destination: 'crm', object: crm.objects[record], keyField: crm.keyField }]),
  );
  for (const [name, { from, count, ...rest }] of Object.entries(rollups)) {
    const fields = Object.entries(rest).map(([operation, field]) => [operation, crm.field(from, field)]);
    records.contact.rollups ??= {};
    records.contact.rollups[crm.field('contact', name)] = { from, count, ...Object.fromEntries(fields) };
  }
  const app = await startPipeline({
    ...(sources && { sources }),
    destinations: { crm: { ...crm.destination, ...QUICK } },
    records,
    routes: routes.map(({ fields, parents, ...route }) => ({
      source: 'app',
      events: [route.record],
      key: 'body.id',
      ...route,
      fields: spelt(route.record, fields),
      parents: parents?.map((parent) => ({ ...parent, link: crm.link(parent.record) })),
    })),
  });
  onTestFinished(async () => {
    await app.close();
    await crm.close();
  });
  /** The named values of a record as numbers, since each destination spells them in its own way. */
  async function numbers(record, key, ...names) {
    const row = (await crm.rows(record))[key];
    return names
      .map((name) => row[crm.field(record, name)] ?? null)
      .map((value) => (value === null ? null : Number(value)));
  }
  return { ...crm, ...app, numbers };
}
