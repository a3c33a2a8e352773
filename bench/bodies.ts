import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { bigInvoice } from '../test/support/big-bodies.js';
import { fromStripe, SOURCES } from '../test/support/deliveries.js';
import { SQLITE_CRM, startHookwell } from '../test/support/hookwell.js';
import { customerEvents, postAll, postOnce } from './load.js';
import { percentile, printTable } from './report.js';

const BIG_BYTES = 20_000_000;
const GAP_MS = 200;

/** Linux keeps a process's peak, which sampling would miss. */
const peakMb = (pid) => Math.round(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024);

/** How long small deliveries wait for their 200, by themselves and while four 20 MB invoices are delivered. */
export async function bodies() {
  const route = { source: 'stripe', record: 'object', key: 'body.data.object.id' };
  const app = await startHookwell(
    {
      sources: { stripe: SOURCES.stripe },
      destinations: { crm: SQLITE_CRM },
      records: { object: { destination: 'crm', object: 'objects', keyField: 'id' } },
      routes: [
        { ...route, events: ['customer.*'], fields: { name: 'body.data.object.name' } },
        { ...route, events: ['invoice.*'], fields: { total: '$sum(body.data.object.lines.data.amount)' } },
      ],
    },
    { env: { NODE_OPTIONS: '--max-old-space-size=512' } },
  );
  const url = `${app.url}/webhooks/stripe`;
  const beside = async (name, work) => {
    const events = customerEvents(name.replaceAll(' ', '_'), 3000);
    const start = performance.now();
    let isOver = false;
    const done = work().finally(() => {
      isOver = true;
    });
    const pending = [];
    for (; !isOver && events.length > 0; await sleep(GAP_MS)) pending.push(postOnce(url, events.pop()));
    await done;
    const seconds = ((performance.now() - start) / 1000).toFixed(1);
    const replies = await Promise.all(pending);
    const waits = replies.map(({ ms }) => ms);
    const times = [50, 99, 100].map((percent) => percentile(waits, percent).toFixed(0)).join(' / ');
    const refused = replies.filter(({ status }) => status !== 200).length;
    return [name, seconds, replies.length, refused, times, process.platform === 'linux' ? peakMb(app.process.pid) : ''];
  };
  try {
    await postAll(url, customerEvents('warm', 20), 4);
    const invoices = [1, 2, 3, 4].map((n) => fromStripe(Buffer.from(bigInvoice(`in_${n}`, BIG_BYTES).text)));
    const deliver = async (invoice) => {
      const { status } = await app.deliver('stripe', invoice);
      if (status !== 'succeeded') throw new Error(`A big invoice ended as ${status}`);
    };
    printTable(
      `A small delivery every ${GAP_MS} ms, with the heap capped at 512 MB`,
      ['Beside', 'Seconds', 'Small deliveries', 'Not 200', 'Wait in ms: median / p99 / most', 'Peak memory (MB)'],
      [
        await beside('nothing', () => sleep(5000)),
        await beside('four 20 MB invoices', () => Promise.all(invoices.map(deliver))),
      ],
    );
  } finally {
    await app.stop();
  }
}
