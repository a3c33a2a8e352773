import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { checkLive } from '../../src/cli/check-live.js';
import { starterFor } from '../../src/cli/recipes/index.js';
import { QUICK } from '../support/crms.js';
import { tempDir } from '../support/files.js';
import { startPipeline } from '../support/pipeline.js';
import { complaintsIn, DESTINATIONS, openAccounts } from './accounts.js';
import { openBusiness } from './business.js';

const PIPELINE_START = Date.UTC(2026, 0, 1) / 1000;

test.each(['stripe', 'shopify'].flatMap((from) => DESTINATIONS.map((to) => [from, to])))(
  '%s into %s: the fields are made, and an import and later webhooks end in the right records and totals',
  async (from, to) => {
    const dir = tempDir();
    const { sources, crm, env, close } = await openAccounts(from, to, dir);
    writeFileSync(
      join(dir, '.env'),
      Object.entries(env)
        .map(([name, value]) => `${name}=${value}\n`)
        .join(''),
    );
    const config = parse(starterFor(from, to).config.replaceAll('wait: 10s', 'wait: 50ms'));
    Object.assign(config.destinations.crm, QUICK);
    const app = await startPipeline(config, { dir });
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    onTestFinished(async () => {
      log.mockRestore();
      await app.close();
      await close();
    });
    const business = openBusiness(12, sources);
    for (const { email, typedSurname } of business.known) crm.seed(email, typedSurname);

    const problems = await checkLive(app.live.current, true);
    expect([problems, complaintsIn(log.mock.calls.flat())]).toEqual([0, []]);

    expect(await app.import(from)).toMatchObject({ failed: 0, waiting: 0 });
    await app.drain();
    expect(crm.read()).toEqual(business.expected(crm.rules));
    expect(await app.import(from)).toMatchObject({ created: 0, updated: 0, failed: 0 });

    for (const { source, type, at, isLive, body } of business.carryOn()) {
      const context = source === 'stripe' ? { livemode: isLive } : { test: false };
      const external_object = { id: String(body.data?.object.id ?? body.id) };
      const report = await app.send(type, at - PIPELINE_START, body, { source, context, external_object });
      expect(report.error).toBeFalsy();
    }
    await app.drain();
    expect(crm.read()).toEqual(business.expected(crm.rules));
    expect(app.problems).toEqual([]);
  },
);
