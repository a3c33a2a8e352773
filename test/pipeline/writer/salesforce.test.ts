import { expect, onTestFinished, test } from 'vitest';
import { startSalesforce } from '../../doubles/salesforce.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { startHookwell } from '../../support/hookwell.js';

test('an order sent twice is one Salesforce record, linked to its account until it is deleted', async () => {
  const org = await startSalesforce();
  onTestFinished(() => org.close());
  const route = (record, more) => ({ source: 'app', events: [record], record, key: 'body.id', ...more });
  const app = await startHookwell({
    sources: SOURCES,
    destinations: { crm: { type: 'salesforce', baseUrl: org.url, ...org.credentials } },
    records: {
      account: { destination: 'crm', object: 'Account', keyField: 'Ext_Id__c' },
      order: { destination: 'crm', object: 'Opportunity', keyField: 'Ext_Id__c' },
    },
    routes: [
      route('account', { fields: { Name: 'body.id' } }),
      route('order', {
        fields: { Name: 'body.id', StageName: '"Won"', CloseDate: '"2026-12-01"', Amount: '$money(body.cents, "USD")' },
        parent: { record: 'account', key: 'body.account', link: 'Account' },
        delete: 'body.deleted',
        version: 'body.version',
      }),
    ],
  });
  onTestFinished(() => app.stop());
  const id = 'gid://shopify/Order/42';
  const deliver = async (event) =>
    expect(await app.deliver('app', fromApp(event))).toMatchObject({ status: 'succeeded' });

  await deliver({ type: 'account', id: 'org_1' });
  await deliver({ type: 'order', id, version: 1, account: 'org_1', cents: 1000 });
  await deliver({ type: 'order', id, version: 2, account: 'org_1', cents: 4950 });
  expect(org.count('Opportunity')).toBe(1);
  expect(org.records('Opportunity')[id].Amount).toBe(49.5);
  expect(org.links('Opportunity', id)).toEqual(['org_1']);

  await deliver({ type: 'order', id, version: 3, deleted: true });
  expect(org.count('Opportunity')).toBe(0);
  expect(org.logins).toHaveLength(1);
});
