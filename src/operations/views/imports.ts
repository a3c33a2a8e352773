import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.js';
import { IMPORT_WORKFLOW, type ImportReport } from '../../core/jobs/import.js';
import { type JobStatus, jobStatus } from '../../pipeline/runs/jobs.js';
import type { Run } from '../../pipeline/runs/runs.js';
import type { Visibility } from '../../pipeline/runs/visibility.js';

export interface ImportView extends ImportReport {
  id: string;
  status: JobStatus;
  closed_at: string | null;
  /** Why it has failed. */
  error: string | null;
}

/** Running ones first, then the newest. */
export async function importRuns(visibility: Visibility, limit: number, source?: string): Promise<Run[]> {
  const ofSource = source === undefined ? '' : ` AND ${SEARCH_ATTRIBUTES.source.name} = '${source}'`;
  const query = `WorkflowType = '${IMPORT_WORKFLOW}' AND ExecutionStatus != 'ContinuedAsNew'${ofSource}`;
  // One that was started by hand has no report until a worker has seen it.
  return (await visibility.page(query, limit)).runs.filter(({ memo }) => memo?.report);
}

export function importView(run: Run): ImportView {
  const report = run.memo?.report as ImportReport;
  const status = jobStatus(run);
  const errors = report.objects.flatMap(({ name, error }) => (error === null ? [] : [`${name}: ${error}`]));
  const hasOwnReason = run.status.name === 'FAILED' && errors.length > 0;
  const error = hasOwnReason ? errors.join(' ') : `The workflow ended as ${run.status.name.toLowerCase()}.`;
  return {
    id: run.workflowId,
    status,
    ...report,
    held_up: status === 'running' ? report.held_up : null,
    closed_at: status === 'running' ? null : (run.closeTime?.toISOString() ?? null),
    error: status === 'failed' ? error : null,
  };
}
