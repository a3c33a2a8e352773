import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import Database from 'libsql';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { lockDataDir } from '../../src/temporal/data-lock.js';
import { appendToLog } from '../../src/temporal/embedded/server-log.js';
import { startEmbeddedTemporal } from '../../src/temporal/embedded.js';
import { removeData, serverOptions, startWorkflow } from './server.js';

let options: Awaited<ReturnType<typeof serverOptions>>;
const file = (name) => join(options.dataDir, name);

beforeEach(async () => {
  options = await serverOptions();
  onTestFinished(() => removeData(options));
});

async function start(changes = {}) {
  const server = await startEmbeddedTemporal({ ...options, ...changes });
  onTestFinished(server.stop);
  return server;
}

function startParent() {
  const parent = fork(new URL('parent.mjs', import.meta.url), [JSON.stringify(options)], {
    detached: true,
    execArgv: [],
  });
  onTestFinished(() => void parent.kill('SIGKILL'));
  return parent;
}

test('a new server takes search attributes at once, and its UI fetches no news', async () => {
  const codecEndpoint = 'http://127.0.0.1:8081/codec';
  const server = await start({ codecEndpoint });
  expect(await startWorkflow(options.port, 'first')).toBe('started');
  const settings = await (await fetch(`${server.uiUrl}/api/v1/settings`)).json();
  expect(settings).toMatchObject({ DisableNewsFetch: true, Codec: { Endpoint: codecEndpoint } });
  // The Compose file's health check for the Web UI.
  expect((await fetch(`${server.uiUrl}/healthz`)).headers.get('content-type')).toContain('json');
  expect(existsSync(file('temporal.db-wal'))).toBe(true);
  expect(readFileSync(file('temporal.log'), 'utf8')).toContain(String(options.port));
  await server.stop();
  await server.exited;
  await expect(fetch(server.uiUrl)).rejects.toThrow();
});

test('the list of workflows keeps only the indexes that are used, also after a restart', async () => {
  await (await start()).stop();
  await start();
  const database = new Database(file('temporal.db'));
  onTestFinished(() => database.close());
  const whole = "select name from pragma_index_list('executions_visibility') where origin = 'c' and not partial";
  expect(database.prepare(whole).pluck().all().sort()).toEqual([
    'by_status',
    'by_workflow_id',
    'by_workflow_type',
    'default_idx',
  ]);
  expect(readFileSync(file('temporal.log'), 'utf8')).not.toContain('indexes as they are');
});

test.each([
  ['the parent alone', 1],
  ['the process group', -1],
])('after kill -9 of %s, a new server starts on the same ports and has lost nothing', async (_, sign) => {
  const parent = startParent();
  await once(parent, 'message');
  await startWorkflow(options.port, 'kept');
  process.kill(sign * parent.pid, 'SIGKILL');
  onTestFinished(lockDataDir(options.dataDir));
  await start();
  expect(await startWorkflow(options.port, 'kept')).toBe('duplicate');
});

test('Ctrl-C leaves the server up until the parent stops it', async () => {
  const parent = startParent();
  await once(parent, 'message');
  process.kill(-parent.pid, 'SIGINT');
  await once(parent, 'message');
  expect(await startWorkflow(options.port, 'while draining')).toBe('started');
  parent.send('stop');
  expect(await once(parent, 'exit')).toEqual([0, null]);
});

test('a kill during the very first start does not spoil the next', async () => {
  const parent = startParent();
  await expect.poll(() => existsSync(file('temporal.db')), { interval: 1 }).toBe(true);
  parent.kill('SIGKILL');
  await once(parent, 'exit');
  await start();
  expect(await startWorkflow(options.port, 'first')).toBe('started');
});

test('a half-made database is replaced only when the marker says that it is one', async () => {
  const database = new Database(file('temporal.db'));
  database.exec('CREATE TABLE precious (value)');
  database.close();
  await expect(start()).rejects.toThrow(/did not start: .*no such table.*\nIts log is/);
  expect(readFileSync(file('temporal.db'), 'latin1')).toContain('precious');

  writeFileSync(file('temporal.initialising'), '');
  await start();
  expect(existsSync(file('temporal.initialising'))).toBe(false);
});

test('a database restored beside a stale marker is kept', async () => {
  const server = await start();
  await startWorkflow(options.port, 'kept');
  await server.stop();
  writeFileSync(file('temporal.initialising'), '');
  await start();
  expect(await startWorkflow(options.port, 'kept')).toBe('duplicate');
});

test('a data folder in use is refused', async () => {
  await once(startParent(), 'message');
  expect(() => lockDataDir(options.dataDir)).toThrow(`Another Hookwell process is using ${options.dataDir}`);
});

test.each([
  ['port', '--temporal-port'],
  ['uiPort', '--ui-port'],
])('a busy or impossible %s is named with its flag', async (name, flag) => {
  const squatter = createServer().listen(options[name], '127.0.0.1');
  onTestFinished(() => void squatter.close());
  await expect(start()).rejects.toThrow(`Port ${options[name]} is already in use. Choose another with ${flag}.`);
  await expect(start({ [name]: 65_536 })).rejects.toThrow(`${flag} must be a whole number from 1 to`);
});

test('the log keeps its newest lines within a bounded size', () => {
  for (let line = 0; line < 100; line++) appendToLog(file('log'), `${'x'.repeat(100_000)} ${line}\n`);
  expect(statSync(file('log')).size + statSync(file('log.1')).size).toBeLessThanOrEqual(4 * 1024 * 1024);
  expect(readFileSync(file('log'), 'utf8').endsWith(' 99\n')).toBe(true);
});
