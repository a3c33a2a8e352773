import { setTimeout as sleep } from 'node:timers/promises';
import { withContender } from './contenders.js';
import { customerEvents, postAll, postOnce } from './load.js';
import { percentile, printTable, secondsOf } from './report.js';

const SECONDS = 10;
const SAMPLE = 400;

/** Offers three times what Hookwell can acknowledge, at a fixed rate and whatever the replies. */
export function overload() {
  return withContender('hookwell', { warmUp: 300 }, async ({ url, finished, closed, written }) => {
    const sample = customerEvents('sample', SAMPLE);
    const rate = Math.round((3 * SAMPLE) / (await secondsOf(() => postAll(url, sample, 32))));
    await finished(sample);

    const events = customerEvents('overload', rate * SECONDS);
    const start = performance.now();
    const pending = [];
    for (const [index, event] of events.entries()) {
      const waitMs = start + (index * 1000) / rate - performance.now();
      if (waitMs > 1) await sleep(waitMs);
      pending.push(postOnce(url, event));
    }
    const replies = await Promise.all(pending);
    const acknowledged = events.filter((_event, index) => replies[index].status === 200);
    await closed(acknowledged.length);
    const refusals = replies.filter(({ status }) => status === 503).map(({ ms }) => ms);
    const times = (values) => [50, 99, 100].map((percent) => percentile(values, percent)?.toFixed(0)).join(' / ');
    printTable(
      `${rate} requests a second for ${SECONDS} s`,
      ['200', '503', 'Other or no reply', '503 in ms: median / p99 / most', 'Acknowledged and lost'],
      [
        [
          acknowledged.length,
          refusals.length,
          replies.length - acknowledged.length - refusals.length,
          times(refusals),
          acknowledged.filter((event) => !written.has(event.data.object.id)).length,
        ],
      ],
    );
  });
}
