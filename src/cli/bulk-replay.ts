import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../base/errors.js';
import type { ReplayView } from '../operations/dead-letters/bulk-replays.js';
import { AdminClient } from './admin-client.js';
import type { AdminCommandOptions } from './admin-command.js';
import { confirm } from './confirm.js';
import { plural, show } from './output.js';
import { ProgressBar } from './progress.js';

export interface BulkOptions extends AdminCommandOptions {
  dryRun?: boolean;
  yes?: boolean;
}

interface Match {
  matched: number;
  id?: string;
}

const PATH = '/dead-letters/replay';
const POLL_MS = 250;
const EXIT_INTERRUPTED = 130;

/** Counts, asks, and then follows the replay, which the server runs. */
export async function replayMatching(filter: Record<string, string>, options: BulkOptions): Promise<void> {
  const admin = new AdminClient(options);
  const count = await admin.call<Match>('POST', PATH, { ...filter, dryRun: true });
  if (options.dryRun || count.matched === 0) return show(options, count, describeMatch);
  if (!(await confirm(`Replay ${plural(count.matched, 'dead letter')}?`, options)))
    throw new UserError('Nothing was replayed.');

  // Before the start, so that no Ctrl-C can leave a replay running unseen.
  const interrupt = new Interrupt();
  try {
    const started = await admin.call<Match>('POST', PATH, filter);
    if (started.id === undefined) return show(options, started, describeMatch);
    console.error(`Replaying ${plural(started.matched, 'dead letter')} as ${started.id}. Ctrl-C cancels.`);
    const replay = await follow(admin, started.id, interrupt, options.json ? undefined : new ProgressBar());
    show(options, replay, describeReplay);
    if (replay.status !== 'finished') process.exitCode = interrupt.happened ? EXIT_INTERRUPTED : 1;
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

async function follow(admin: AdminClient, id: string, interrupt: Interrupt, bar?: ProgressBar): Promise<ReplayView> {
  let cancelled = false;
  try {
    for (;;) {
      if (interrupt.happened && !cancelled) {
        await admin.call('POST', `/replays/${id}/cancel`);
        cancelled = true;
        // From here a second Ctrl-C may stop the waiting.
        interrupt.release();
      }
      const replay = await admin.call<ReplayView>('GET', `/replays/${id}`);
      const fraction = replay.status === 'finished' ? 1 : replay.replayed / replay.matched;
      bar?.update(fraction, `${replay.replayed} of ${replay.matched}${cancelled ? ', cancelling' : ''}`);
      if (replay.status !== 'running') return replay;
      await sleep(POLL_MS);
    }
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${error.message} ${id} may still be running.`) : error;
  } finally {
    bar?.end();
  }
}

function describeMatch({ matched }: Match): string {
  return matched === 0 ? 'No dead letter matches.' : `Would replay ${plural(matched, 'dead letter')}.`;
}

function describeReplay({ id, status, matched, replayed }: ReplayView): string {
  const done = `Replayed ${replayed} of ${plural(matched, 'dead letter')}.`;
  if (status === 'finished') return `${done} Any that fail again return to the list.`;
  return status === 'cancelled' ? `Cancelled. ${done}` : `Failed: see the workflow ${id} in Temporal. ${done}`;
}
