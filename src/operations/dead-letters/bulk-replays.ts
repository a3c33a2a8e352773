import { randomUUID } from 'node:crypto';
import type { Client } from '@temporalio/client';
import { Refusal } from '../../base/http/refusal.js';
import { keyword } from '../../core/events/labels.js';
import { type BulkReplay, type DeadLetterFilter, REPLAY_WORKFLOW } from '../../core/jobs/bulk-replay.js';
import { findJob, isUnderWay } from '../../pipeline/runs/jobs.js';
import { unlessNotFound } from '../../pipeline/runs/runs.js';
import { recordAction } from '../../store/audit.js';
import type { Store } from '../../store/store.js';

export interface ReplayView {
  id: string;
  status: 'running' | 'finished' | 'cancelled' | 'failed';
  matched: number;
  replayed: number;
}

const REPLAY_STATUSES = new Map<string, ReplayView['status']>([
  ['COMPLETED', 'finished'],
  ['CANCELLED', 'cancelled'],
]);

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
    const run = await findJob(this.client, REPLAY_WORKFLOW, keyword(id));
    if (run === undefined) throw new Refusal(404, 'not_found', 'No bulk replay has this ID.');
    const { matched, replayed } = (run.memo as { job: BulkReplay }).job;
    const status = isUnderWay(run) ? 'running' : (REPLAY_STATUSES.get(run.status.name) ?? 'failed');
    return { id, status, matched, replayed };
  }

  /** Returns the replay as it was before. */
  async cancel(id: string, actor: string): Promise<ReplayView> {
    const replay = await this.find(id);
    if (replay.status !== 'running') return replay;
    await this.client.workflow.getHandle(id).cancel().catch(unlessNotFound);
    await recordAction(this.store, { actor, action: 'cancel_replay', target: id, note: null });
    return replay;
  }
}
