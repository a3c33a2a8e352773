import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { SHOPIFY_APP } from '../doubles/shopify.js';
import { fromShopify, fromStripe } from '../support/deliveries.js';
import { latch, startHookwell } from '../support/hookwell.js';
import { hookwell, tempDir } from '../support/process.js';
import { complaintsIn, DESTINATIONS, openAccounts } from './accounts.js';
import { openBusiness } from './business.js';

const signed = ({ source, type, at, body }) =>
  source === 'stripe'
    ? fromStripe(body)
    : fromShopify(type, body, { at: new Date(at * 1000).toISOString(), secret: SHOPIFY_APP.secret });

// Most of the time goes in waiting for the dead worker's leases, so the three run side by side.
test.concurrent.for(DESTINATIONS)(
  'init, check --live --fix and import make %s right, while webhooks arrive and the worker is killed',
  { timeout: 300_000 },
  async (to, { expect, onTestFinished }) => {
    const cwd = tempDir();
    const { sources, crm, env, close } = await openAccounts('stripe,shopify', to, cwd);
    let app;
    onTestFinished(async () => {
      await app?.stop();
      await close();
      rmSync(cwd, { recursive: true });
    });
    const business = openBusiness(120, sources);
    for (const { email, typedSurname } of business.known) crm.seed(email, typedSurname);

    expect(await hookwell(['init', '--from', 'stripe,shopify', '--to', to], { cwd })).toMatchObject({
      code: 0,
      stderr: '',
    });
    const checked = await hookwell(['check', '--live', '--fix'], { cwd, env });
    expect([checked.code, checked.stderr, complaintsIn(checked.stdout.split('\n'))]).toEqual([0, '', []]);

    // A CRM takes a batch of new contacts and never gets to answer. With SQL, it is Stripe's second page that hangs.
    const [midway, killed] = [latch(), latch()];
    const isMidway = crm.double
      ? ({ path, body }) =>
          /contacts\/batch\/upsert|sobjects\/Contact\//.test(path) && (body?.inputs ?? body?.records)?.length > 1
      : ({ query }) => 'starting_after' in query;
    const hanging = crm.double ?? sources.stripe;
    hanging.intercept(async (request, handle) => {
      if (!isMidway(request)) return;
      hanging.intercept();
      await handle();
      midway.resolve();
      await killed.promise;
      return 'drop';
    });

    // The killed worker's writes are in doubt for this long, which by default is up to ten minutes.
    const file = join(cwd, 'hookwell.yaml');
    writeFileSync(file, readFileSync(file, 'utf8').replace(/^ {2}crm:.*\n/m, '$&    settle: 3s\n'));
    app = await startHookwell(file, { env });
    const importing = app.cli('import', 'stripe', '--json');
    await midway.promise;
    const webhooks = business.carryOn();
    const keys = [];
    for (const webhook of webhooks.slice(0, 4)) keys.push(await app.send(webhook.source, signed(webhook)));
    await app.restart();
    killed.resolve();
    const imports = Promise.all([importing, app.cli('import', 'shopify', '--json')]);
    for (const webhook of webhooks.slice(4)) keys.push(await app.send(webhook.source, signed(webhook)));

    for (const { code, stdout, stderr } of await imports) {
      expect(code, stderr).toBe(0);
      expect(JSON.parse(stdout)).toMatchObject({ status: 'finished', failed: 0 });
    }
    await expect.poll(crm.read, { timeout: 90_000, interval: 1000 }).toEqual(business.expected(crm.rules));
    for (const key of keys) await app.reaches(key, 'succeeded', 'skipped');
    expect((await app.get('/events?status=dead_lettered')).items).toEqual([]);
    expect(crm.read()).toEqual(business.expected(crm.rules));
  },
);
