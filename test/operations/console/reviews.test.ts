import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchBrowser, openTab, skipsBrowser } from '../../support/browser.js';
import { fromApp } from '../../support/deliveries.js';
import { startHookwell, TOKEN } from '../../support/hookwell.js';

const secret = 'example-secret';
let app;
const send = (body, key) => app.send('app', fromApp(body, { key, secret }));
const statement = async (affiliate) => (await app.get(`/statements?affiliate=${affiliate}`)).items;

async function hold(affiliate, ...orders) {
  await send({ type: 'affiliate', id: affiliate, standing: 'good' });
  await send({ type: 'click', id: affiliate, affiliate, flagged: false });
  const sale = { type: 'conversion', click_id: affiliate, amount_minor: 12999, currency: 'EUR', device_risk: 80 };
  for (const order_id of orders) await app.reaches(await send({ ...sale, order_id }, order_id), 'held');
}

beforeAll(async () => {
  app = await startHookwell(resolve('examples/affiliates/hookwell.yaml'), { env: { APP_SECRET: secret } });
});
afterAll(() => app?.stop());

test('hookwell review lists what is held, and pays a rejected conversion only when told to overrule', async () => {
  await hold('ann', 'a1');
  expect((await app.cli('review')).stdout).toMatch(/app:a1 +ann +129\.99 EUR +50 +risky_device/);
  const review = (...args) => app.cli('review', 'app:a1', ...args, '--note', 'Checked');
  const refused = (words) => ({ code: 1, stderr: expect.stringContaining(words) });
  expect(await review('approve', '--reject')).toMatchObject(refused('one decision'));
  expect(await review('--reject')).toMatchObject({ code: 0, stdout: 'app:a1 is rejected.\n' });
  expect(await review('approve')).toMatchObject(refused('already rejected'));
  expect(await statement('ann')).toEqual([]);
  expect((await review('approve', '--overrule')).code).toBe(0);
  expect(await statement('ann')).toMatchObject([{ net_minor: 2599, held_minor: 0 }]);
});

test.skipIf(skipsBrowser)('decisions in the console reach the statement and its CSV', async ({ onTestFinished }) => {
  const [browser] = await Promise.all([launchBrowser(), hold('bob', 'b1', 'b2', 'b3')]);
  onTestFinished(() => browser.close());
  const { page, faults } = await openTab(browser);
  const link = (name) => page.getByRole('link', { name, exact: true });
  const row = (text) => page.getByRole('row').filter({ hasText: text });
  const shows = (locator, text) => expect.poll(() => locator.innerText()).toMatch(text);
  async function decide(within, name) {
    await within.getByRole('button', { name, exact: true }).click();
    await page.getByLabel('Why').fill('Asked the <b>shop</b>');
    await page.locator('dialog [type=submit]').click();
    await page.locator('dialog').waitFor({ state: 'detached' });
  }
  await page.goto(`${app.adminUrl}/#token=${TOKEN}`);
  await page.getByLabel('Your name').fill('Reviewer');
  await page.keyboard.press('Enter');

  await link('Reviews').click();
  await shows(row('app:b1'), /129\.99 EUR\s+50\s+risky_device/);
  await decide(row('app:b1'), 'Approve');
  await decide(row('app:b2'), 'Reject');

  await page.goto(`${app.adminUrl}/#/events/app:b2`);
  const decision = page.getByRole('region', { name: 'Decision' });
  await shows(decision, /Rejected by Reviewer: Asked the <b>shop<\/b>.*device_risk > 70.*"standing":"good"/s);
  await decide(decision, 'Pay after all');
  await shows(decision, /Credited/);

  await link('Statements').click();
  await link('bob').click();
  await shows(page.getByRole('region', { name: 'Ledger entries' }), /app:b1.*25\.99 EUR.*app:b2.*25\.99 EUR/s);
  await shows(row('bob'), /51\.98 EUR\s+0\.00 EUR\s+51\.98 EUR\s+25\.99 EUR/);
  const [file] = await Promise.all([page.waitForEvent('download'), page.getByText('Download CSV').click()]);
  expect(
    readFileSync(await file.path(), 'utf8')
      .trim()
      .split(/\r?\n/)
      .slice(1),
  ).toEqual(['bob,EUR,5198,0,5198,2599']);

  await page.getByLabel('Up to').fill('2020-01-01');
  await page.getByRole('button', { name: 'Show' }).click();
  await shows(page.getByRole('main'), /Nothing was posted or held/);
  expect(faults).toEqual([]);
});
