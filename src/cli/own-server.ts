import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../base/errors.js';
import { findAdminToken } from '../operations/admin/token.js';
import type { Leftovers } from '../operations/views/leftovers.js';
import { readAddresses } from '../runtime/addresses.js';
import type { Server } from '../runtime/server.js';
import { AdminClient, AdminError, type AdminOptions, Unreachable } from './admin-client.js';
import { configFileInUse } from './config-in-use.js';
import { leftInWords } from './import-summary.js';
import { printable } from './output.js';
import { ProgressBar } from './progress.js';
import { runServer } from './serve.js';

/** A Hookwell that lasts as long as one command. It takes no webhooks, since it would not be there to finish them. */

const LOOPBACK = '127.0.0.1';
const POLL_MS = 500;
const START_LIMIT_MS = 60_000;
/** Longer than a roll-up rests. */
const STALL_LIMIT_MS = 40_000;
const FINISH_LIMIT_MS = 3_600_000;
/** The count of events lags a little. */
const QUIET_LOOKS = 3;

/** Whether no server was named, and none answers for the data folder. Waits for one that is starting. */
export async function needsOwnServer(options: AdminOptions): Promise<boolean> {
  if (options.adminUrl !== undefined || options.adminPort !== undefined) return false;
  if (readAddresses(options.data) === undefined) return true;
  for (const untilMs = Date.now() + START_LIMIT_MS; Date.now() < untilMs; await sleep(POLL_MS)) {
    try {
      if (findAdminToken(options.data) === undefined) return true;
      await new AdminClient(options).call('GET', '/sources');
      return false;
    } catch (error) {
      if (!(error instanceof AdminError || error instanceof Unreachable)) throw error;
      // Any other answer is from something else that has the port by now.
      if (!(error instanceof AdminError && error.problem === 'starting')) return true;
    }
  }
  return false;
}

/** Ends the process when `work` is done. */
export async function withOwnServer(
  options: { config?: string; data: string },
  work: (server: Server) => Promise<void>,
): Promise<never> {
  const { data } = options;
  const isEmbedded = !process.env.TEMPORAL_ADDRESS;
  const { DATABASE_FILE } = await import('../temporal/embedded/database.js');
  // A second Temporal would not know the events that the store has waiting.
  if (isEmbedded && readAddresses(data) && !existsSync(join(data, DATABASE_FILE)))
    throw new UserError(
      `No Hookwell answers for ${data}, which was last used with a Temporal elsewhere. Start "hookwell serve", or set TEMPORAL_ADDRESS.`,
    );
  console.error(`No Hookwell is running on ${printable(data)}, so this command starts its own.`);
  const [temporalPort = 0, uiPort = 0] = isEmbedded ? await freePorts(2) : [];
  const addresses = { host: LOOPBACK, port: 0, adminHost: LOOPBACK, adminPort: 0 };
  const embedded = isEmbedded ? { temporalPort, uiPort } : undefined;
  return runServer(
    { config: configFileInUse(options), data, role: 'worker', ...addresses, embedded, isQuiet: true },
    (server) => {
      for (const warning of server.config.warnings) console.error(`warning: ${printable(warning)}`);
      const { adminUrl, uiUrl } = server.addresses;
      console.error(`Console: ${adminUrl}${uiUrl ? `  Temporal UI: ${uiUrl}` : ''}`);
      return work(server);
    },
  );
}

/** Waits for as long as the work that is left keeps moving. Ctrl-C ends the wait. */
export async function finishLeftovers(server: Server, { json }: { json?: boolean }): Promise<Leftovers> {
  let untilMs = Date.now() + FINISH_LIMIT_MS;
  process.on('SIGINT', () => {
    untilMs = 0;
  });
  const bar = json ? undefined : new ProgressBar();
  let [most, last, movedAtMs, quiet] = [0, 0, Date.now(), 0];
  for (; ; await sleep(POLL_MS)) {
    const left = await server.leftovers();
    const count = left.events + left.records;
    if (count !== last) movedAtMs = Date.now();
    [most, last, quiet] = [Math.max(most, count), count, count === 0 ? quiet + 1 : 0];
    const isOver = quiet >= QUIET_LOOKS || Date.now() > Math.min(untilMs, movedAtMs + STALL_LIMIT_MS);
    if (count > 0 || (isOver && most > 0)) bar?.update(1 - count / most, `finishing: ${leftInWords(left)} left`);
    if (!isOver) continue;
    if (most > 0) bar?.end();
    return left;
  }
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, LOOPBACK));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}
