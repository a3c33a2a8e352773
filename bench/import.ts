import { setTimeout as sleep } from 'node:timers/promises';
import { startImport } from '../src/pipeline/import/start.js';
import { startHubSpot } from '../test/doubles/hubspot.js';
import { startServer } from '../test/doubles/server.js';
import { SOURCES } from '../test/support/deliveries.js';
import { startHookwell, until } from '../test/support/hookwell.js';
import { CRM_LATENCY_MS } from './contenders.js';
import { customerEvents, postAll } from './load.js';
import { quarterPeaks, watchMemory } from './memory.js';
import { printTable, secondsOf } from './report.js';

const CUSTOMERS = Number(process.env.HOOKWELL_BENCH_CUSTOMERS ?? 100_000);
const WARM_UP = 300;
const WEBHOOKS = 1000;
const LIMIT_MS = 900_000;

const withEmail = (object) => Object.assign(object, { email: `${object.id}@example.com` });

/** Stripe's list of customers, made up page by page. Each is as big as those of the webhooks. */
function startCustomerList() {
  const [{ data }] = customerEvents('listed', 1);
  return startServer(async ({ query }) => {
    await sleep(CRM_LATENCY_MS);
    const first = query.starting_after ? Number(query.starting_after.slice('cus_'.length)) + 1 : 0;
    const length = Math.min(Number(query.limit), CUSTOMERS - first);
    const page = Array.from({ length }, (_, n) =>
      withEmail({ ...data.object, id: `cus_${first + n}`, name: `Customer ${first + n}` }),
    );
    return { status: 200, body: { object: 'list', data: page, has_more: first + length < CUSTOMERS } };
  });
}

/** The CRM has no rate limit here, for webhooks and import alike. */
export async function importing() {
  const [crm, stripe] = await Promise.all([startHubSpot(), startCustomerList()]);
  crm.intercept(() => sleep(CRM_LATENCY_MS));
  const app = await startHookwell(
    {
      sources: { stripe: { ...SOURCES.stripe, apiKey: 'sk_test_bench', baseUrl: stripe.url } },
      destinations: {
        crm: { type: 'hubspot', token: crm.token, baseUrl: crm.url, rateLimit: { requests: 10_000, per: '1s' } },
      },
      records: { contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id', match: { by: ['email'] } } },
      routes: [
        {
          source: 'stripe',
          events: ['customer.updated'],
          record: 'contact',
          key: 'body.data.object.id',
          fields: { email: 'body.data.object.email', lastname: 'body.data.object.name' },
        },
      ],
    },
    { env: { HOOKWELL_LOG_LEVEL: 'warn' } },
  );
  try {
    const deliver = async (prefix, count, total) => {
      const events = customerEvents(prefix, count);
      for (const { data } of events) withEmail(data.object);
      await postAll(`${app.url}/webhooks/stripe`, events, 32);
      const ended = "WorkflowType = 'eventWorkflow' AND ExecutionStatus = 'Completed'";
      await until(async () => (await app.client.workflow.count(ended)).count >= total, undefined, LIMIT_MS);
    };
    await deliver('warm', WARM_UP, WARM_UP);
    const webhookRate = WEBHOOKS / (await secondsOf(() => deliver('live', WEBHOOKS, WARM_UP + WEBHOOKS)));

    let calls = 0;
    crm.intercept(() => {
      // The double would keep every request.
      crm.calls.length = 0;
      calls++;
      return sleep(CRM_LATENCY_MS);
    });
    const memory = watchMemory(app.process.pid);
    let report;
    const seconds = await secondsOf(async () => {
      const id = await startImport(app.client, 'hookwell', { source: 'stripe', objects: ['customers'], dryRun: false });
      report = await app.client.workflow.getHandle(id).result();
    });
    const rate = CUSTOMERS / seconds;
    printTable(
      `An import of ${CUSTOMERS} Stripe customers with match`,
      ['Seconds', 'A second', 'Webhooks a second', 'Times that', 'CRM calls each', 'Peak memory by quarter (MB)'],
      [
        [
          seconds.toFixed(0),
          rate.toFixed(0),
          webhookRate.toFixed(1),
          (rate / webhookRate).toFixed(1),
          (calls / CUSTOMERS).toFixed(3),
          quarterPeaks(memory.stop()),
        ],
      ],
    );
    const contacts = crm.all('contacts').length - WARM_UP - WEBHOOKS;
    if (contacts !== CUSTOMERS || report.created !== CUSTOMERS)
      throw new Error(`The CRM has ${contacts} imported contacts, and the import reports ${report.created}.`);
  } finally {
    await Promise.all([app.stop(), crm.close(), stripe.close()]);
  }
}
