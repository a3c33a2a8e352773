import { Context } from '@temporalio/activity';
import { type Json, sameJson } from '../src/base/values/json.js';
import type { Window } from '../src/core/adapters/lister.js';
import type { SourceConfig } from '../src/core/config/config.js';
import type { DriftPage, PageResult, Plan, ReconcileReport, ReconcileRequest } from '../src/core/jobs/reconcile.js';
import type { ProcessorContext } from '../src/pipeline/events/processor.js';
import { repairPage } from '../src/pipeline/reconcile/drift.js';
import { recoverListed } from '../src/pipeline/reconcile/page.js';
import { permanent, planRun } from '../src/pipeline/reconcile/plan.js';
import { advanceCursor, loadCursor } from '../src/store/cursors.js';
import { classified } from './classified.js';

export interface ReconcileActivities {
  planReconciliation(request: ReconcileRequest): Promise<Plan>;
  recoverPage(request: ReconcileRequest, window: Window, cursor?: Json): Promise<PageResult>;
  moveCursor(source: string, untilMs: number): Promise<void>;
  repairRecords(request: ReconcileRequest, record: string, after?: string): Promise<DriftPage>;
  reportReconciliation(report: ReconcileReport): Promise<void>;
}

export function createReconcileActivities(context: ProcessorContext): ReconcileActivities {
  const { config, store, runs, intake, writers, logger, metrics } = context;
  const sourceNamed = (name: string): SourceConfig => {
    const source = config.current.sources.get(name);
    if (source === undefined) throw permanent(`The source ${name} is not in this worker's config.`);
    return source;
  };

  return {
    planReconciliation: (request) =>
      classified(async () =>
        planRun(
          config.current,
          sourceNamed(request.source),
          request,
          await loadCursor(store.db, request.source),
          Date.now(),
        ),
      ),

    recoverPage: (request, window, cursor) =>
      classified(async () => {
        const source = sourceNamed(request.source);
        const isBackfill = request.sinceMs !== undefined;
        const page = await source.adapter.lister?.page(window, cursor ?? undefined, { isBackfill });
        if (page === undefined) throw permanent(`The source ${source.name} ${source.whyNotListable}.`);
        if (page.next !== undefined && sameJson(page.next, cursor))
          throw permanent('The provider gave the same page again.');
        const { workflowExecution, activityId, attempt } = Context.current().info;
        const pageId = `${workflowExecution?.runId} ${activityId}`;
        const recovery = {
          config: config.current,
          store,
          threads: context.threads,
          runs,
          intake,
          source,
          pageId,
          isRetry: attempt > 1,
          dryRun: request.dryRun === true,
        };
        const { counts, remarks } = await recoverListed(recovery, page, window);
        const left = remarks && { pending: remarks.pending, unrecoverable: remarks.unrecoverable };
        if (!request.dryRun) metrics.reconciled(source.name, { ...counts, ...left });
        return { counts, remarks, next: page.next, fraction: page.fraction, pauseMs: page.pauseMs };
      }),

    moveCursor: (source, untilMs) => advanceCursor(store.db, source, untilMs),

    repairRecords: (request, name, after) =>
      classified(async () => {
        const record = config.current.records.get(name);
        const writer = writers.get(record?.destination ?? '');
        if (!record || !writer?.adapter.read) return { checked: 0, drifted: 0, repaired: 0, examples: [] };
        return repairPage(store, writer, record, after ?? '', request.dryRun === true);
      }),

    async reportReconciliation({ source, dry_run, listed, already_seen, recovered, pending, unrecoverable, error }) {
      const status = error === null ? 'succeeded' : 'failed';
      if (!dry_run) metrics.reconciliationEnded(source, status);
      const fields = { operation: 'reconcile', source, status, dry_run, listed, already_seen, recovered };
      const level = error !== null ? 'error' : unrecoverable ? 'warn' : 'info';
      logger[level]({ ...fields, pending, unrecoverable }, `reconciliation ${status}`);
    },
  };
}
