import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startHookwell } from '../support/hookwell.js';
import { freePort } from '../support/ports.js';
import { hookwell, ROOT } from '../support/process.js';

const CONFIG = join(ROOT, 'examples/quickstart/hookwell.yaml');
const EVENT = join(ROOT, 'examples/quickstart/stripe-event.json');

let app;
beforeAll(async () => {
  app = await startHookwell(CONFIG, { env: { STRIPE_SECRET: '' }, asShipped: true });
});
afterAll(() => app.stop());

// CI sets this, on Linux, so that a mistake in its PATH cannot pass for a run on another Node.
const wantedNode = process.env.HOOKWELL_TEST_NODE;
if (wantedNode) {
  test(`the gateway is running on Node ${wantedNode}`, () => {
    const version = execFileSync(`/proc/${app.process.pid}/exe`, ['--version'], { encoding: 'utf8' });
    expect(version.split('.')[0]).toBe(`v${wantedNode}`);
  });
}

test('the banner gives the addresses and a command, which prints what the README shows', async () => {
  expect(app.output()).toContain(`${app.url}/webhooks/stripe`);
  expect(app.output()).toContain(app.uiUrl);
  expect(app.output()).toContain(`send stripe ${EVENT} --times 3 --data ${app.data}`);

  const { code, stdout } = await app.cli('send', 'stripe', EVENT, '--times', 3);
  expect(code).toBe(0);
  expect(stdout).toContain('cus_quickstart');
  expect(readFileSync(join(ROOT, 'README.md'), 'utf8')).toContain(stdout.replace(app.uiUrl, 'http://127.0.0.1:8233'));
  expect(app.rows('contacts')).toEqual([
    { ext_id: 'cus_quickstart', email: 'billing@example.com', name: 'Example Ltd', customer_since: '2026-01-01' },
  ]);
  expect((await fetch(app.uiUrl)).status).toBe(200);
});

test('send fails with the cause when the source is unknown or the delivery is refused', async () => {
  expect(await app.cli('send', 'strpie', EVENT)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('It has: stripe'),
  });
  expect(await app.cli('send', 'stripe', CONFIG)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('400 The body is not valid JSON'),
  });
});

test('a busy port and a busy data folder are named plainly', async () => {
  const { port } = new URL(app.url);
  const second = (data) =>
    hookwell(['dev', '--config', CONFIG, '--data', data, '--port', port, '--admin-port', adminPort]);
  const adminPort = await freePort();
  expect(await second(join(app.dir, 'other'))).toMatchObject({
    code: 1,
    stderr: `Port ${port} is already in use. Stop what is using it, or choose another with --port.\n`,
  });
  expect((await second(app.data)).stderr).toContain('Another Hookwell process is using');
});

test('SIGTERM stops everything with exit code 0', async () => {
  expect(await app.process.kill('SIGTERM')).toBe(0);
  await expect(fetch(app.uiUrl)).rejects.toThrow();
});
