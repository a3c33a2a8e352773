import { Context } from '@temporalio/activity';
import type { DryRun, ListedRun, Pass, PassCounts, Rerun, Selection, Stretch } from '../src/core/jobs/rerun.js';
import type { RerunContext } from '../src/operations/reruns/context.js';
import { previewEvents } from '../src/operations/reruns/dry-run.js';
import { rerunEvents } from '../src/operations/reruns/reset.js';
import { beginPass, listPage, type RerunPage } from '../src/operations/reruns/selection.js';
import type { Intake } from '../src/pipeline/runs/intake.js';
import { lastWithdrawal } from '../src/store/settings.js';
import { heartbeating } from './heartbeat.js';

export interface RerunActivities {
  beginRerunPass(job: Rerun, nowMs: number): Promise<Pass>;
  listRerunPage(selection: Selection, stretch: Stretch): Promise<RerunPage>;
  rerunEvents(runs: ListedRun[], actor: string): Promise<PassCounts>;
  previewEvents(runs: ListedRun[], dryRun: DryRun): Promise<{ dryRun: DryRun; counts: PassCounts }>;
  hasWithdrawnSince(withdrawal?: string): Promise<boolean>;
}

export function createRerunActivities(context: RerunContext, intake: Intake): RerunActivities {
  const pause = (ms: number): Promise<void> => Context.current().sleep(ms);
  return {
    beginRerunPass(job, nowMs) {
      const runId = Context.current().info.workflowExecution?.runId ?? '';
      return heartbeating(beginPass(context, job, { runId, nowMs }, pause));
    },
    listRerunPage: (selection, stretch) => heartbeating(listPage(context, selection, stretch)),
    rerunEvents: (runs, actor) =>
      heartbeating(rerunEvents(context, runs, actor, { pause, isBusy: () => intake.isInBurst })),
    previewEvents: (runs, dryRun) => heartbeating(previewEvents(context, runs, dryRun)),
    hasWithdrawnSince: async (withdrawal) => (await lastWithdrawal(context.store.db)) !== (withdrawal ?? undefined),
  };
}
