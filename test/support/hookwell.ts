import { execFile } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Client, Connection } from '@temporalio/client';
import Database from 'libsql';
import { stringify } from 'yaml';
import { findTemporalBinary } from '../../src/temporal/binary.js';
import { DATABASE_FILE } from '../../src/temporal/embedded/database.js';
import { post } from './deliveries.js';
import { freePort } from './ports.js';
import { BIN, hookwell, launch, tempDir } from './process.js';
import { until } from './waiting.js';

export { latch, until } from './waiting.js';

export const TOKEN = 'admin-token-for-tests';
/** A `sql` destination whose rows `app.rows(table)` reads. */
export const SQLITE_CRM = { type: 'sql', url: 'sqlite:${HOOKWELL_DATA}/crm.db' };
const FINAL = ['succeeded', 'skipped', 'rejected', 'dead_lettered', 'ignored'];

/**
 * The built `hookwell dev` on its own ports and folder. `config` is an object, or the path of a config file. Under
 * `npm test` it runs from the bundled CLI, on a copy of an empty Temporal database. `asShipped` takes neither shortcut.
 */
export async function startHookwell(config, { env = {}, asShipped = false } = {}) {
  const dir = tempDir();
  const data = join(dir, 'data');
  const file = typeof config === 'string' ? config : join(dir, 'hookwell.yaml');
  const [port, adminPort, temporalPort, uiPort] = await Promise.all([freePort(), freePort(), freePort(), freePort()]);
  const address = `127.0.0.1:${temporalPort}`;
  const options = { cwd: dir, bin: asShipped ? BIN : undefined, env: { HOOKWELL_ADMIN_TOKEN: TOKEN, ...env } };
  const processes = [];
  const connection = Connection.lazy({ address });
  const started = async (args, more) => {
    const running = await launch([...args, '--config', file, '--data', data], {
      ...options,
      env: { ...options.env, ...more },
    });
    processes.push(running);
    return running;
  };

  const app = {
    dir,
    data,
    file,
    address,
    url: `http://127.0.0.1:${port}`,
    adminUrl: `http://127.0.0.1:${adminPort}`,
    uiUrl: `http://127.0.0.1:${uiPort}`,
    client: new Client({ connection }),
    process: undefined,

    /** Changes the config object in place and saves it. Records and routes apply at once, the rest after a restart. */
    editConfig(edit = () => {}) {
      edit(config);
      writeFileSync(file, stringify({ version: 1, ...config }, { aliasDuplicateObjects: false }));
    },
    async start() {
      app.process = await started([
        'dev',
        '--port',
        port,
        '--admin-port',
        adminPort,
        '--temporal-port',
        temporalPort,
        '--ui-port',
        uiPort,
      ]);
    },
    async restart() {
      await app.process.kill();
      await app.start();
    },
    /** Another process on the same Temporal and store. */
    async serve(role = 'all') {
      const [port, adminPort] = await Promise.all([freePort(), freePort()]);
      const running = await started(['serve', '--role', role, '--port', port, '--admin-port', adminPort], {
        TEMPORAL_ADDRESS: address,
      });
      return { ...running, url: `http://127.0.0.1:${port}`, adminUrl: `http://127.0.0.1:${adminPort}` };
    },
    async stop() {
      await connection.close();
      await Promise.all(processes.map((running) => running.kill()));
      rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
    },

    post: (source, delivery, to = app) => post(`${to.url}/webhooks/${source}`, delivery),
    /** Posts as a provider would, again after a 503, and returns the event's key. */
    async send(source, delivery, to = app) {
      const reply = await until(async () => {
        const reply = await app.post(source, delivery, to);
        return reply.status !== 503 && reply;
      });
      if (reply.status !== 200) throw new Error(`${reply.status} ${reply.text}`);
      return reply.body.key;
    },
    /** Posts, and waits for the event's end. */
    deliver: async (source, delivery) => app.settled(await app.send(source, delivery)),

    async api(method, path, body) {
      const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
      const response = await fetch(`${app.adminUrl}/api${path}`, {
        method,
        headers,
        body: body && JSON.stringify(body),
      });
      const text = await response.text();
      const isJson = response.headers.get('content-type')?.includes('json');
      return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
    },
    get: async (path) => (await app.api('GET', path)).body,
    event: (key) => app.get(`/events/${encodeURIComponent(key)}`),
    async reaches(key, ...statuses) {
      let event = {};
      const look = async () => {
        event = await app.event(key);
        return statuses.includes(event.status) && event;
      };
      return until(look, () => `${key} is not ${statuses}: ${JSON.stringify({ ...event, envelope: undefined })}`);
    },
    settled: (key) => app.reaches(key, ...FINAL),
    async allSettled(keys) {
      const events = [];
      for (const key of keys) events.push(await app.settled(key));
      return events;
    },

    /** The rows of a table in `SQLITE_CRM`, by their first column. */
    rows(table, database = 'crm.db') {
      if (!existsSync(join(data, database))) return [];
      const db = new Database(join(data, database));
      try {
        db.exec('pragma busy_timeout = 5000');
        if (db.prepare('select 1 from sqlite_master where name = ?').all([table]).length === 0) return [];
        return db.prepare(`select * from "${table}" order by 1`).all();
      } finally {
        db.close();
      }
    },
    output: () => processes.map((running) => running.output()).join(''),
    logs: () =>
      app
        .output()
        .split('\n')
        .filter((line) => line.startsWith('{') && line.endsWith('}'))
        .map((line) => JSON.parse(line)),
    cli: (...args) => hookwell([...args, '--data', data], options),
    /** Temporal's own CLI, against this server. */
    async temporal(...args) {
      const binary = await findTemporalBinary(() => {});
      return (await promisify(execFile)(binary, [...args, '--address', address])).stdout;
    },
  };

  if (typeof config !== 'string') app.editConfig();
  const template = process.env.HOOKWELL_TEST_TEMPORAL_DB;
  if (template && !asShipped) {
    mkdirSync(data, { mode: 0o700 });
    copyFileSync(template, join(data, DATABASE_FILE));
  }
  await app.start();
  return app;
}
