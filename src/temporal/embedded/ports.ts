import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf, UserError } from '../../base/errors.js';

export const LOOPBACK = '127.0.0.1';

/** Long enough for the server of a process that was just killed to follow it. */
const RELEASE_WAIT_MS = 1500;

export async function requireFreePorts(port: number, uiPort: number): Promise<void> {
  await requireFree(port, '--temporal-port');
  await requireFree(uiPort, '--ui-port');
  if (port === uiPort) throw new UserError(`--temporal-port and --ui-port are both ${port}. They must differ.`);
}

async function requireFree(port: number, flag: string): Promise<void> {
  if (!Number.isInteger(port) || port < 1 || port > 65_535) {
    throw new UserError(`${flag} must be a whole number from 1 to 65535, not ${port}.`);
  }
  const deadline = Date.now() + RELEASE_WAIT_MS;
  for (;;) {
    const probe = createServer((socket) => socket.destroy());
    try {
      await once(probe.listen(port, LOOPBACK), 'listening');
      await once(probe.close(), 'close');
      return;
    } catch (error) {
      const busy = codeOf(error) === 'EADDRINUSE';
      if (!busy || Date.now() > deadline) {
        const problem = busy ? 'is already in use' : `cannot be opened (${messageOf(error)})`;
        throw new UserError(`Port ${port} ${problem}. Choose another with ${flag}.`);
      }
    }
    await sleep(50);
  }
}
