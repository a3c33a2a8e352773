import { type Client, ScheduleNotFoundError } from '@temporalio/client';
import { Refusal } from '../../base/http/refusal.js';
import { RECONCILE_WORKFLOW, type ReconcileRequest } from '../../core/jobs/reconcile.js';
import { startJob } from '../runs/jobs.js';
import { reconcileScheduleId } from './schedules.js';

export async function triggerSchedule(client: Client, source: string): Promise<string> {
  const id = reconcileScheduleId(source);
  try {
    await client.schedule.getHandle(id).trigger('SKIP');
    return id;
  } catch (error) {
    if (!(error instanceof ScheduleNotFoundError)) throw error;
    throw new Refusal(
      409,
      'no_schedule',
      `There is no Schedule ${id}. Add "reconcile" to the source, and restart a worker.`,
    );
  }
}

export async function startBackfill(client: Client, taskQueue: string, request: ReconcileRequest): Promise<string> {
  const workflowId = `backfill-${request.source}`;
  const staticSummary = `Find events of ${request.source} that never arrived`;
  const advice = 'Wait for it, or terminate it in the Temporal Web UI.';
  return startJob(client, RECONCILE_WORKFLOW, { workflowId, taskQueue, args: [request], staticSummary }, advice);
}
