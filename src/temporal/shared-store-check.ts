import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { codeOf, UserError } from '../base/errors.js';

/**
 * Processes with different stores would each hand out leases and keep versions of their own, and overwrite newer values
 * unseen. The one thing that they share is Temporal, so each says there which store it has, by polling a task queue that
 * never has a task. Temporal lists a queue's recent pollers, and does not bill polls.
 */

const ACTIVITY_QUEUE = 2;
/** The server warns of shorter polls. */
const POLL_MS = 25_000;
const PAUSE_MS = 5000;
const GONE_AFTER_MS = 2 * (POLL_MS + PAUSE_MS);
const MAX_LOOKS = 40;

export class SharedStoreCheck {
  private readonly stopped = new AbortController();
  private readonly identity: string;
  private readonly queue: { namespace: string; taskQueue: { name: string } };

  constructor(
    private readonly client: Client,
    taskQueue: string,
    private readonly storeId: string,
  ) {
    this.identity = `${storeId} ${process.pid} ${hostname()}`;
    this.queue = { namespace: client.options.namespace, taskQueue: { name: `${taskQueue}-presence` } };
    void this.announce();
  }

  stop(): void {
    this.stopped.abort();
  }

  /** It looks once it can see itself, so of two processes that start together at least one sees the other. */
  async requireSharedStore(): Promise<void> {
    let present = await this.list();
    for (let looks = 1; looks < MAX_LOOKS && !present.includes(this.identity); looks++)
      present = await sleep(50).then(() => this.list());
    for (const [storeId, pid, host] of present.map((identity) => identity.split(' '))) {
      if (storeId === this.storeId || (host === hostname() && !isRunning(Number(pid)))) continue;
      throw new UserError(
        `Process ${pid} on ${host} serves the same task queue with another store, and the two would overwrite each other's records. ` +
          'A SQLite store can be shared only on one machine, through the same --data folder. Otherwise set "store" to one PostgreSQL database for all. ' +
          `If that process has just been stopped, try again in ${GONE_AFTER_MS / 1000} seconds.`,
      );
    }
  }

  private async list(): Promise<string[]> {
    const { pollers } = await this.client.workflowService.describeTaskQueue({
      ...this.queue,
      taskQueueType: ACTIVITY_QUEUE,
    });
    const recent = pollers.filter(
      ({ lastAccessTime }) => Date.now() - Number(lastAccessTime?.seconds) * 1000 < GONE_AFTER_MS,
    );
    return recent.map(({ identity }) => identity ?? '');
  }

  private async announce(): Promise<void> {
    const { client, stopped } = this;
    const poll = () => client.workflowService.pollActivityTaskQueue({ ...this.queue, identity: this.identity });
    while (!stopped.signal.aborted) {
      // A poll that fails costs only this process's place in the list until the next one.
      await client
        .withDeadline(Date.now() + POLL_MS, () => client.withAbortSignal(stopped.signal, poll))
        .catch(() => undefined);
      await sleep(PAUSE_MS, undefined, { signal: stopped.signal }).catch(() => undefined);
    }
  }
}

function isRunning(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
