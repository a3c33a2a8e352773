import { appendFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { stringify } from 'yaml';
import { latch } from '../test/support/hookwell.js';
import { freePort } from '../test/support/ports.js';
import { startPostgres } from '../test/support/postgres.js';
import { launch } from '../test/support/process.js';
import { chaosConfig } from './config.js';
import { startTemporal } from './temporal.js';

const DEVELOPMENT_ROLES = ['ingress', 'all', 'worker'];
const PRODUCTION_ROLES = ['ingress', 'ingress', 'worker', 'worker'];

/** Temporal, the store and Hookwell's processes. `crashed` rejects when one of those ends without being killed. */
export async function startCluster({ dir, bin, productionServer, crmUrl, timeoutMs, onClose }) {
  const store = await startPostgres();
  onClose(store.stop);
  const pool = new pg.Pool({ connectionString: store.url, max: 1 }).on('error', () => {});
  onClose(() => pool.end());
  const temporal = await startTemporal({ dir, productionServer, onClose });
  const file = join(dir, 'hookwell.yaml');
  let edits = 0;
  function saveConfig() {
    writeFileSync(`${file}.new`, stringify(chaosConfig({ storeUrl: store.url, crmUrl, timeoutMs, edits: edits++ })));
    renameSync(`${file}.new`, file);
  }
  saveConfig();
  const crash = latch();

  async function startProcess(role, index) {
    const name = `${role}-${index + 1}`;
    const [port, adminPort] = [await freePort(), await freePort()];
    const args = ['serve', '--role', role, '--port', port, '--admin-port', adminPort];
    const env = { TEMPORAL_ADDRESS: temporal.address, CHAOS_PROCESS: name };
    let running;
    const member = {
      name,
      role,
      url: `http://127.0.0.1:${port}`,
      signal: (signal) => running.signal(signal),
      async start() {
        const started = await launch([...args, '--config', file, '--data', join(dir, name)], { cwd: dir, env, bin });
        running = started;
        started.exited.then((code) => {
          appendFileSync(join(dir, `${name}.log`), started.output());
          if (running === started) crash.resolve(`${name} ended by itself, with code ${code}. See ${name}.log.`);
        });
      },
      async kill() {
        const doomed = running;
        running = undefined;
        await doomed?.kill();
      },
    };
    onClose(member.kill);
    await member.start();
    return member;
  }

  const members = await Promise.all((productionServer ? PRODUCTION_ROLES : DEVELOPMENT_ROLES).map(startProcess));
  return {
    temporal,
    store,
    members,
    editConfig: saveConfig,
    named: (name) => members.find((member) => member.name === name),
    query: async (text, values) => (await pool.query(text, values)).rows,
    crashed: () => crash.promise.then((message) => Promise.reject(new Error(message))),
  };
}
