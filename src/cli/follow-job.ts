import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../base/errors.js';
import type { JobStatus } from '../operations/dead-letters/bulk-jobs.js';
import { type AdminClient, isPassing } from './admin-client.js';
import { ProgressBar } from './progress.js';

export interface Following<Job> {
  /** Returns the job's ID, or nothing if there was nothing to start. */
  start(): Promise<string | undefined>;
  /** The route under which jobs of this kind are found. */
  path: string;
  progress(job: Job): { done: number; of: number; text?: string } | { fraction: number; text: string };
  /** How long the server may be away, as for a restart. */
  patienceMs?: number;
  isQuiet?: boolean;
}

const POLL_MS = 250;
const EXIT_INTERRUPTED = 130;

/** Starts a job that the server runs, and follows it to its end. Ctrl-C cancels it. Sets the exit code. */
export async function followJob<Job extends { status: JobStatus }>(
  admin: AdminClient,
  following: Following<Job>,
): Promise<Job | undefined> {
  // Before the start, so that no Ctrl-C can leave a job running unseen.
  const interrupt = new Interrupt();
  try {
    const id = await following.start();
    if (id === undefined) return undefined;
    const job = await follow(admin, id, interrupt, following);
    if (job.status !== 'finished') process.exitCode = interrupt.happened ? EXIT_INTERRUPTED : 1;
    return job;
  } finally {
    interrupt.release();
  }
}

/** Holds Ctrl-C until released. One press can arrive twice, since npm passes it on. */
class Interrupt {
  happened = false;
  private readonly listener = (): void => {
    this.happened = true;
  };

  constructor() {
    process.on('SIGINT', this.listener);
  }

  release(): void {
    process.off('SIGINT', this.listener);
  }
}

async function follow<Job extends { status: JobStatus }>(
  admin: AdminClient,
  id: string,
  interrupt: Interrupt,
  { path, progress, isQuiet, patienceMs = 0 }: Following<Job>,
): Promise<Job> {
  const bar = isQuiet ? undefined : new ProgressBar();
  let cancelled = false;
  const read = async (): Promise<Job> => {
    for (let [untilMs, isFirst] = [Date.now() + patienceMs, true]; ; isFirst = false) {
      try {
        return await admin.call<Job>('GET', `${path}/${id}`);
      } catch (error) {
        if (!isPassing(error) || interrupt.happened || Date.now() >= untilMs) throw error;
        if (isFirst) {
          bar?.end();
          console.error('Hookwell does not answer. Waiting for it to come back.');
        }
        await sleep(POLL_MS);
      }
    }
  };
  try {
    for (;;) {
      if (interrupt.happened && !cancelled) {
        await admin.call('POST', `${path}/${id}/cancel`);
        cancelled = true;
        // From here a second Ctrl-C may stop the waiting.
        interrupt.release();
      }
      const job = await read();
      const now = progress(job);
      const [share, text] =
        'fraction' in now ? [now.fraction, now.text] : [now.done / now.of, `${now.done} of ${now.of}${now.text ?? ''}`];
      // Short of the whole while it runs, since a full bar is always printed.
      const fraction = job.status === 'finished' ? 1 : Math.min(share, 0.99);
      bar?.update(fraction, `${text}${cancelled ? ', cancelling' : ''}`);
      if (job.status !== 'running') return job;
      await sleep(POLL_MS);
    }
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${error.message} ${id} may still be running.`) : error;
  } finally {
    bar?.end();
  }
}
