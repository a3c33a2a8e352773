import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { findTemporalBinary } from '../../src/temporal/binary.js';
import { fromApp, post, SECRETS } from '../support/deliveries.js';
import { freePort } from '../support/ports.js';
import { createDatabase } from '../support/postgres.js';
import { launch, ROOT, tempDir } from '../support/process.js';
import { startTlsProxy } from '../support/tls-proxy.js';

const { services } = parse(readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8'), { merge: true });
const lacks = (command) => spawnSync(command, ['version']).error !== undefined && !process.env.CI;

const dir = tempDir();
let temporal;
let urls;
beforeAll(async () => {
  // A plain server, with none of Hookwell's search attributes and a day's retention.
  const executable = { type: 'existing-path', path: await findTemporalBinary(() => {}) };
  const extraArgs = ['--dynamic-config-value', 'frontend.enableServerVersionCheck=false'];
  temporal = await TestWorkflowEnvironment.createLocal({
    server: { executable, ip: '127.0.0.1', port: await freePort(), extraArgs },
  });
  urls = { STORE_URL: await createDatabase(), CRM_URL: await createDatabase() };
});
afterAll(async () => {
  await temporal.teardown();
  rmSync(dir, { recursive: true });
});

/** The service's own command and variables, with local stand-ins for its paths, hosts and ports. */
async function runService(name, more) {
  const { command, environment, healthcheck } = services[name];
  const [port, adminPort] = [await freePort(), await freePort()];
  const local = {
    '/etc/hookwell/hookwell.yaml': join(ROOT, 'deploy/hookwell.yaml'),
    '/var/lib/hookwell': dir,
    '0.0.0.0': '127.0.0.1',
  };
  const given = { ...urls, TEMPORAL_ADDRESS: temporal.address, APP_SECRET: SECRETS.app };
  const env = Object.fromEntries(
    Object.entries(environment).map(([variable, value]) => [variable, given[variable] ?? value ?? '']),
  );
  const args = [...command.split(' ').map((word) => local[word] ?? word), '--port', port, '--admin-port', adminPort];
  const running = await launch(args, { env: { ...env, ...more } });
  onTestFinished(() => running.kill());
  const [, , ...check] = healthcheck.test.map((word) => word.replace('8081', String(adminPort)));
  await promisify(execFile)(process.execPath, check);
  return `http://127.0.0.1:${port}`;
}

async function expectDelivered(url, id) {
  expect(
    (await post(`${url}/webhooks/app`, fromApp({ type: 'customer.created', data: { id, name: id } }))).status,
  ).toBe(200);
  const client = new pg.Client(urls.CRM_URL);
  await client.connect();
  onTestFinished(() => client.end());
  await expect
    .poll(async () => (await client.query('select name from contacts where ext_id = $1', [id])).rows)
    .toEqual([{ name: id }]);
}

test.skipIf(lacks('docker-compose'))('docker-compose accepts the file, with its monitoring profile', () => {
  const resolved = parse(
    execFileSync('docker-compose', ['--profile', 'monitoring', 'config'], { cwd: ROOT, encoding: 'utf8' }),
  );
  expect(Object.keys(resolved.services)).toEqual(expect.arrayContaining(['ingress', 'worker', 'temporal', 'grafana']));
});

test('only the webhook port is public', () => {
  const published = Object.entries(services).flatMap(([name, { ports = [] }]) =>
    ports.map((port) => `${name} ${port}`),
  );
  expect(published.filter((port) => !port.includes(' 127.0.0.1:'))).toEqual(['ingress 8080:8080']);
});

test('every service that stays up has a health check', () => {
  const unchecked = Object.entries(services).filter(([, { restart, healthcheck }]) => restart && !healthcheck);
  expect(unchecked.map(([name]) => name)).toEqual([]);
});

test('the ingress and the worker, as plain processes that start together, prepare a plain Temporal and deliver an event', async () => {
  const [url] = await Promise.all([runService('ingress'), runService('worker')]);
  await expectDelivered(url, 'plain');
  const { config } = await temporal.client.workflowService.describeNamespace({ namespace: 'default' });
  expect(Number(config.workflowExecutionRetentionTtl.seconds)).toBe(30 * 86_400);
});

test.skipIf(lacks('openssl'))('both roles work over TLS with an API key, and a wrong key stops start-up', async () => {
  const proxy = await startTlsProxy(temporal.address, 'right-key', dir);
  onTestFinished(() => proxy.close());
  const secured = {
    TEMPORAL_ADDRESS: proxy.address,
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: proxy.caFile,
    TEMPORAL_API_KEY: 'right-key',
  };
  await expect(runService('ingress', { ...secured, TEMPORAL_API_KEY: 'wrong-key' })).rejects.toThrow('bad API key');
  await runService('worker', secured);
  await expectDelivered(await runService('ingress', secured), 'secured');
});
