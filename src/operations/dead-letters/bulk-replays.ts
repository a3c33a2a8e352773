import { randomUUID } from 'node:crypto';
import type { Client } from '@temporalio/client';
import { type BulkReplay, type DeadLetterFilter, REPLAY_WORKFLOW } from '../../core/jobs/bulk-replay.js';
import { recordAction } from '../../store/audit.js';
import type { Store } from '../../store/store.js';
import { cancelJob, type JobStatus, readJob } from './bulk-jobs.js';

export interface ReplayView {
  id: string;
  status: JobStatus;
  matched: number;
  replayed: number;
}

/** Starts, follows and cancels the workflows that replay many dead letters. */
export class BulkReplays {
  constructor(
    private readonly client: Client,
    private readonly store: Store,
    private readonly taskQueue: string,
  ) {}

  /** Returns the replay's ID. */
  async start(filter: DeadLetterFilter, matched: number, actor: string): Promise<string> {
    const job: BulkReplay = { filter, actor, failedBeforeMs: Date.now(), matched, replayed: 0 };
    const id = `replay-${randomUUID()}`;
    await this.client.workflow.start(REPLAY_WORKFLOW, {
      workflowId: id,
      taskQueue: this.taskQueue,
      args: [job],
      memo: { job },
      staticSummary: `Replay ${matched} dead letters`,
    });
    const note = `${matched} matched ${JSON.stringify(filter)}`;
    await recordAction(this.store, { actor, action: 'bulk_replay', target: id, note });
    return id;
  }

  async find(id: string): Promise<ReplayView> {
    const { status, memo } = await readJob<{ job: BulkReplay }>(this.client, REPLAY_WORKFLOW, 'bulk replay', id);
    return { id, status, matched: memo.job.matched, replayed: memo.job.replayed };
  }

  /** Returns the replay as it was before. */
  async cancel(id: string, actor: string): Promise<ReplayView> {
    const replay = await this.find(id);
    await cancelJob(this.client, this.store, replay, { actor, action: 'cancel_replay' });
    return replay;
  }
}
