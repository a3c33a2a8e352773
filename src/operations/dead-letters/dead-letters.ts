import { Refusal } from '../../base/http/refusal.js';
import { mapLimited } from '../../base/timing.js';
import type { BulkReplay, ReplayedPage } from '../../core/jobs/bulk-replay.js';
import type { EventRuns, Run } from '../../pipeline/runs/runs.js';
import { noSuchEvent, reportOf } from '../../pipeline/runs/runs.js';
import { recordAction } from '../../store/audit.js';
import type { Store } from '../../store/store.js';
import type { EventDirectory } from '../views/event-directory.js';
import type { EventView } from '../views/event-view.js';

const PAGE_SIZE = 50;
const RESETS_AT_ONCE = 4;

/** What operators do with dead letters, which are nothing but event workflows whose latest run failed. */
export class DeadLetters {
  constructor(
    private readonly runs: EventRuns,
    private readonly directory: EventDirectory,
    private readonly store: Store,
  ) {}

  /** One that was ignored can be replayed too. */
  async replay(key: string, actor: string): Promise<void> {
    await this.runs.replay(await this.failedRun(key), actor);
  }

  async ignore(key: string, actor: string, note: string): Promise<void> {
    await this.runs.mark(await this.failedRun(key), 'ignored');
    await recordAction(this.store, { actor, action: 'ignore', target: key, note });
  }

  async replayPage({ filter, actor, failedBeforeMs, cursor }: BulkReplay): Promise<ReplayedPage> {
    const { items, next } = await this.directory.page({ ...filter, status: 'dead_lettered' }, PAGE_SIZE, cursor);
    const due = items.filter((event) => Date.parse(event.closed_at ?? '') <= failedBeforeMs);
    const replayed = await mapLimited(due, RESETS_AT_ONCE, (event) => this.replayListed(event, actor));
    return { replayed: replayed.filter(Boolean).length, next: next ?? undefined };
  }

  /** Lists lag, and a reset would terminate whatever run has come since. */
  private async replayListed(event: EventView, actor: string): Promise<boolean> {
    const run = await this.runs.describe(event.key);
    if (run?.runId !== event.run_id) return false;
    await this.runs.replay(run, actor);
    return true;
  }

  private async failedRun(key: string): Promise<Run> {
    const run = await this.runs.describe(key);
    if (run === undefined) throw noSuchEvent();
    const { status } = reportOf(run);
    if (status !== 'dead_lettered')
      throw new Refusal(409, 'not_a_dead_letter', `This event is not a dead letter: its status is ${status}.`);
    return run;
  }
}
