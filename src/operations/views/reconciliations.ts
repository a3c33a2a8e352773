import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.js';
import { RECONCILE_WORKFLOW, type ReconcileReport } from '../../core/jobs/reconcile.js';
import { isUnderWay } from '../../pipeline/runs/jobs.js';
import type { Run } from '../../pipeline/runs/runs.js';
import type { Visibility } from '../../pipeline/runs/visibility.js';

export interface ReconciliationView extends Partial<ReconcileReport> {
  id: string;
  status: 'running' | 'succeeded' | 'failed';
  started_at: string;
  closed_at: string | null;
}

/** Running ones first, then the newest. */
export async function reconciliationRuns(visibility: Visibility, limit: number, source?: string): Promise<Run[]> {
  const ofSource = source === undefined ? '' : ` AND ${SEARCH_ATTRIBUTES.source.name} = '${source}'`;
  const query = `WorkflowType = '${RECONCILE_WORKFLOW}' AND ExecutionStatus != 'ContinuedAsNew'${ofSource}`;
  return (await visibility.page(query, limit)).runs;
}

export function reconciliationView(run: Run): ReconciliationView {
  const report = run.memo?.report as ReconcileReport | undefined;
  const status = run.status.name === 'COMPLETED' ? 'succeeded' : isUnderWay(run) ? 'running' : 'failed';
  const error =
    report?.error ?? (status === 'failed' ? `The workflow ended as ${run.status.name.toLowerCase()}.` : null);
  return {
    id: run.workflowId,
    status,
    started_at: run.startTime.toISOString(),
    closed_at: run.closeTime?.toISOString() ?? null,
    ...report,
    error,
  };
}
