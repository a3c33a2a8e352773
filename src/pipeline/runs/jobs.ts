import { type Client, WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import { Refusal } from '../../base/http/refusal.js';
import { BACKGROUND } from '../../temporal/priority.js';
import { type Run, unlessNotFound } from './runs.js';

/** Workflows other than events: reconciliations, imports, bulk replays and erasures. */

/** The latest run with this ID, if it is of this type. */
export async function findJob(client: Client, type: string, id: string): Promise<Run | undefined> {
  const run = await client.workflow.getHandle(id).describe().catch(unlessNotFound);
  return run?.type === type ? run : undefined;
}

export const isUnderWay = ({ status }: Run): boolean => status.name === 'RUNNING' || status.name === 'CONTINUED_AS_NEW';

export type JobStatus = 'running' | 'finished' | 'cancelled' | 'failed';

const STATUSES = new Map<string, JobStatus>([
  ['COMPLETED', 'finished'],
  ['CANCELLED', 'cancelled'],
]);

export const jobStatus = (run: Run): JobStatus =>
  isUnderWay(run) ? 'running' : (STATUSES.get(run.status.name) ?? 'failed');

/** Starts a job of which one may run at a time, and returns its ID. `advice` is for when one does. */
export async function startJob(
  client: Client,
  type: string,
  options: {
    workflowId: string;
    taskQueue: string;
    args: unknown[];
    staticSummary: string;
    memo?: Record<string, unknown>;
  },
  advice: string,
): Promise<string> {
  try {
    return (await client.workflow.start(type, { ...options, priority: BACKGROUND })).workflowId;
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    throw new Refusal(409, 'already_running', `${options.workflowId} is still running. ${advice}`);
  }
}
