import { randomUUID } from 'node:crypto';
import { Refusal } from '../../base/http/refusal.js';
import {
  type Findings,
  newDryRun,
  noCounts,
  type PassCounts,
  progressOf,
  RERUN_WORKFLOW,
  type Rerun,
  type RerunFilter,
  type RerunProgress,
} from '../../core/jobs/rerun.js';
import { recordAction } from '../../store/audit.js';
import { BACKGROUND } from '../../temporal/priority.js';
import { cancelJob, type JobStatus, readJob } from '../dead-letters/bulk-jobs.js';
import type { RerunContext } from './context.js';
import { type Examples, examplesOf, previewEvents } from './dry-run.js';
import { rerunnable } from './reset.js';

export interface RerunView extends PassCounts {
  id: string;
  status: JobStatus;
  dry_run: boolean;
  matched: number;
  second_pass: PassCounts | null;
}

/** What a dry run found. */
export interface RerunChanges extends Omit<Findings, 'records' | 'paying' | 'failed'> {
  examples: Examples;
}

/** Starts, follows and cancels reruns. */
export class Reruns {
  constructor(private readonly context: RerunContext) {}

  async one(key: string, actor: string): Promise<void> {
    await this.context.runs.replay(await rerunnable(this.context, key), actor);
  }

  async previewOne(key: string): Promise<RerunChanges> {
    const { runId } = await rerunnable(this.context, key);
    const { dryRun } = await previewEvents(this.context, [{ key, runId }], newDryRun());
    return this.withExamples(dryRun.findings);
  }

  /** Returns the rerun's ID. */
  async start(filter: RerunFilter, matched: number, actor: string, isDryRun: boolean): Promise<string> {
    const { runs, store, config } = this.context;
    const dryRun = isDryRun ? newDryRun() : undefined;
    const job: Rerun = { filter, actor, matched, counts: noCounts(), dryRun };
    const id = `rerun-${randomUUID()}`;
    await runs.client.workflow.start(RERUN_WORKFLOW, {
      workflowId: id,
      taskQueue: config.current.taskQueue,
      args: [job],
      memo: { progress: progressOf(job) },
      priority: BACKGROUND,
      staticSummary: `${isDryRun ? 'Dry run of' : 'Rerun'} ${matched} events`,
    });
    const note = `${matched} matched ${JSON.stringify(filter)}`;
    if (!isDryRun) await recordAction(store, { actor, action: 'rerun', target: id, note });
    return id;
  }

  async find(id: string): Promise<RerunView> {
    const { status, matched, counts, secondCounts, findings } = await this.read(id);
    return { id, status, dry_run: findings !== undefined, matched, ...counts, second_pass: secondCounts ?? null };
  }

  async changes(id: string): Promise<RerunChanges> {
    const { findings } = await this.read(id);
    if (findings === undefined) throw new Refusal(409, 'not_a_dry_run', 'Only a dry run lists its changes.');
    return this.withExamples(findings);
  }

  /** Returns the rerun as it was before. */
  async cancel(id: string, actor: string): Promise<RerunView> {
    const rerun = await this.find(id);
    await cancelJob(this.context.runs.client, this.context.store, rerun, { actor, action: 'cancel_rerun' });
    return rerun;
  }

  private async read(id: string): Promise<RerunProgress & { status: JobStatus }> {
    const { client } = this.context.runs;
    const { status, memo } = await readJob<{ progress: RerunProgress }>(client, RERUN_WORKFLOW, 'rerun', id);
    return { status, ...memo.progress };
  }

  private async withExamples(findings: Findings): Promise<RerunChanges> {
    const { records: _records, paying: _paying, failed: _failed, ...totals } = findings;
    return { ...totals, examples: await examplesOf(this.context, findings) };
  }
}
