import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { mapLimited } from '../../../src/base/timing.js';
import { fromApp } from '../../support/deliveries.js';
import { startHookwell, until } from '../../support/hookwell.js';
import { ROOT } from '../../support/process.js';
import { seeded } from '../../support/random.js';

const random = seeded(9);
const times = (length, make) => Array.from({ length }, (_, n) => make(n));
const MONDAY = Date.UTC(2026, 0, 5) / 1000;

const affiliates = times(20, (n) => ({
  type: 'affiliate',
  id: `a${n}`,
  referred_by: n < 3 ? null : `a${random.below(n)}`,
  standing: n % 9 === 8 ? 'shadow_banned' : 'good',
}));
const clicks = times(60, (n) => ({
  type: 'click',
  id: `c${n}`,
  affiliate: random.pick(affiliates).id,
  flagged: random.chance(0.1),
}));
const conversions = times(250, (n) => ({
  type: 'conversion',
  order_id: `o${n}`,
  click_id: random.pick(clicks).id,
  amount_minor: random.below(50_000),
  currency: random.pick(['usd', 'USD', 'EUR', 'JPY']),
  device_risk: random.below(76),
  occurred_at: MONDAY + random.below(7 * 86_400),
}));
const refunds = times(40, (n) => {
  const { order_id, amount_minor } = conversions[random.below(50)];
  return {
    type: 'refund',
    refund_id: `r${n}`,
    order_id,
    amount_minor: random.chance(0.3) ? amount_minor : random.below(amount_minor),
  };
});
// Some are sent again as they were, and some again under a new idempotency key.
const once = [...affiliates, ...clicks, ...conversions, ...refunds].map((body, n) => ({ body, key: `k${n}` }));
const repeats = times(50, (n) => ({ ...random.pick(once.slice(80)), ...(n % 2 && { key: `again${n}` }) }));
const week = [...once, ...repeats];

/** By hand, in whole percent, with none of Hookwell's code. */
function expectedTotals() {
  const totals = {};
  for (const sale of conversions) {
    const click = clicks.find(({ id }) => id === sale.click_id);
    let earner = affiliates.find(({ id }) => id === click.affiliate);
    if (click.flagged || earner.standing === 'shadow_banned') continue;
    const refunded = refunds
      .filter((refund) => refund.order_id === sale.order_id)
      .reduce((sum, refund) => sum + refund.amount_minor, 0);
    for (const percent of [20, 5, 1]) {
      if (!earner) break;
      const name = `${earner.id} ${sale.currency.toUpperCase()} ${sale.device_risk > 70 ? 'held' : 'net'}`;
      const earned = Math.floor((Math.max(sale.amount_minor - refunded, 0) * percent) / 100);
      if (earned > 0) totals[name] = (totals[name] ?? 0) + earned;
      earner = affiliates.find(({ id }) => id === earner.referred_by);
    }
  }
  return totals;
}

let app;
beforeAll(async () => {
  app = await startHookwell(join(ROOT, 'examples/affiliates/hookwell.yaml'), {
    env: { APP_SECRET: 'app-test-secret', HOOKWELL_LOG_LEVEL: 'warn' },
  });
});
afterAll(() => app.stop());

async function totals() {
  const { items } = await app.get('/statements');
  const named = items.flatMap((row) =>
    ['net', 'held'].map((kind) => [`${row.affiliate} ${row.currency} ${kind}`, row[`${kind}_minor`]]),
  );
  return Object.fromEntries(named.filter(([, amount]) => amount !== 0));
}

async function play(deliveries, killAt) {
  await mapLimited([...deliveries.entries()], 8, async ([index, { body, key }]) => {
    if (killAt.includes(index)) await app.restart();
    await until(() => app.send('app', fromApp(body, { key })).catch(() => undefined));
  });
  const count = async (query) => (await app.client.workflow.count(`WorkflowType = 'eventWorkflow' AND ${query}`)).count;
  await expect
    .poll(() => count("ExecutionStatus = 'Running' AND HookwellStatus != 'held'"), { interval: 1000, timeout: 200_000 })
    .toBe(0);
  expect(await count("ExecutionStatus = 'Failed'")).toBe(0);
}

test('a week of 250 conversions with fraud, repeats and refunds gives the totals of an independent calculation', {
  timeout: 400_000,
}, async () => {
  // Shuffled, and killed on the way. Affiliates and most clicks come early, or nearly every conversion would wait.
  await play([...random.shuffled(week.slice(0, 75)), ...random.shuffled(week.slice(75))], [200]);
  expect(await totals()).toEqual(expectedTotals());
});

test('replaying the week shuffled, much of it under new keys and with everything killed on the way, changes no cent', {
  timeout: 400_000,
}, async () => {
  const ledger = app.rows('hw_ledger', 'store.db');
  await play(random.shuffled(week.map(({ body, key }, n) => ({ body, key: n % 3 ? key : `replayed${n}` }))), [250]);
  expect(app.rows('hw_ledger', 'store.db')).toEqual(ledger);
  expect(await totals()).toEqual(expectedTotals());

  let paged = 0;
  for (let cursor = ''; cursor !== null; ) {
    const page = await app.get(`/commissions?limit=111&cursor=${cursor}`);
    paged += page.items.length;
    cursor = page.next;
  }
  expect(paged).toBe(ledger.length);
});
