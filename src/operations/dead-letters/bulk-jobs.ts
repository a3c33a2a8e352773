import type { Client } from '@temporalio/client';
import { Refusal } from '../../base/http/refusal.js';
import { keyword } from '../../core/events/labels.js';
import { findJob, type JobStatus, jobStatus } from '../../pipeline/runs/jobs.js';
import { unlessNotFound } from '../../pipeline/runs/runs.js';
import { type Action, recordAction } from '../../store/audit.js';
import type { Store } from '../../store/store.js';

/** What bulk replays, reruns and imports share: a workflow that shows its progress in its memo, and stops when cancelled. */

export type { JobStatus };

export async function readJob<Memo>(
  client: Client,
  type: string,
  noun: string,
  id: string,
): Promise<{ status: JobStatus; memo: Memo }> {
  const run = await findJob(client, type, keyword(id));
  if (run === undefined) throw new Refusal(404, 'not_found', `No ${noun} has this ID.`);
  return { status: jobStatus(run), memo: run.memo as Memo };
}

export async function cancelJob(
  client: Client,
  store: Store,
  { id, status }: { id: string; status: JobStatus },
  action: Pick<Action, 'actor' | 'action'>,
): Promise<void> {
  if (status !== 'running') return;
  await client.workflow.getHandle(id).cancel().catch(unlessNotFound);
  await recordAction(store, { ...action, target: id, note: null });
}
