import { setTimeout as sleep } from 'node:timers/promises';
import { startHubSpot } from '../test/doubles/hubspot.js';
import { SOURCES } from '../test/support/deliveries.js';
import { startHookwell, until } from '../test/support/hookwell.js';
import { CRM_LATENCY_MS } from './contenders.js';
import { customerEvents, postAll } from './load.js';
import { printTable, secondsOf } from './report.js';

const PEOPLE = 2000;
const TARGET_CALLS_AN_EVENT = 0.15;
const LIMIT_MS = 600_000;

/** It sets no `rateLimit`, so the budget is HubSpot's default. */
const configFor = (crm) => ({
  sources: SOURCES,
  destinations: { crm: { type: 'hubspot', token: crm.token, baseUrl: crm.url } },
  records: {
    contact: {
      destination: 'crm',
      object: 'contacts',
      keyField: 'ext_id',
      match: { by: ['email'] },
      policies: { lastname: 'fill' },
    },
  },
  routes: [
    {
      source: 'stripe',
      events: ['*'],
      record: 'contact',
      key: 'body.data.object.id',
      fields: { email: 'body.data.object.email', lastname: 'body.data.object.name' },
    },
  ],
});

export async function match() {
  const crm = await startHubSpot({ rateLimit: { requests: 100, perMs: 10_000 } });
  crm.intercept(() => sleep(CRM_LATENCY_MS));
  const app = await startHookwell(configFor(crm));
  try {
    const events = customerEvents('match', PEOPLE);
    for (const { data } of events) data.object.email = `${data.object.id}@example.com`;
    const isDone = async () => (await app.client.workflow.count("ExecutionStatus = 'Completed'")).count >= PEOPLE;
    const seconds = await secondsOf(async () => {
      await postAll(`${app.url}/webhooks/stripe`, events, 32);
      await until(() => crm.all('contacts').length >= PEOPLE, undefined, LIMIT_MS);
    });
    await until(isDone, undefined, LIMIT_MS);
    const contacts = crm.all('contacts').length;
    const throttled = crm.calls.filter(({ status }) => status === 429).length;
    printTable(
      `${PEOPLE} new people with match and fill, into a CRM that allows 100 calls per 10 s`,
      ['Seconds', 'Calls', `Calls an event (target ${TARGET_CALLS_AN_EVENT})`, '429s', 'Contacts'],
      [[seconds.toFixed(0), crm.calls.length, (crm.calls.length / PEOPLE).toFixed(3), throttled, contacts]],
    );
    if (contacts !== PEOPLE) throw new Error(`The CRM has ${contacts} contacts, and should have ${PEOPLE}.`);
  } finally {
    await app.stop();
    await crm.close();
  }
}
