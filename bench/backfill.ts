import { startStripe } from '../test/doubles/stripe.js';
import { startHookwell, until } from '../test/support/hookwell.js';
import { stripeContacts } from '../test/support/stripe-contacts.js';
import { customerEvents } from './load.js';
import { quarterPeaks, watchMemory } from './memory.js';
import { printTable } from './report.js';

const EVENTS = 10_000;

export async function backfill() {
  const stripe = await startStripe();
  const now = Math.floor(Date.now() / 1000);
  stripe.events.push(...customerEvents('backfill', EVENTS).map((event, n) => ({ ...event, created: now - 10 - n })));
  const app = await startHookwell(stripeContacts(stripe), { env: { HOOKWELL_LOG_LEVEL: 'warn' } });
  const memory = watchMemory(app.process.pid);
  const start = performance.now();
  const { recovered } = JSON.parse((await app.cli('reconcile', 'stripe', '--since', '1d', '--json')).stdout);
  await until(() => app.rows('contacts').length === EVENTS, undefined, 600_000);
  const seconds = ((performance.now() - start) / 1000).toFixed(0);
  const lengths = [];
  for await (const run of app.client.workflow.list({ query: "WorkflowId = 'backfill-stripe'" }))
    lengths.push(run.historyLength);
  printTable(
    `A backfill of ${EVENTS} Stripe events`,
    ['Recovered', 'Seconds', 'Longest history (events)', 'Peak memory by quarter (MB)'],
    [[recovered, seconds, Math.max(...lengths), quarterPeaks(memory.stop())]],
  );
  await Promise.all([app.stop(), stripe.close()]);
}
