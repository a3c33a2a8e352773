import {
  CancellationScope,
  CancelledFailure,
  continueAsNew,
  proxyActivities,
  sleep,
  upsertMemo,
} from '@temporalio/workflow';
import type { RerunActivities } from '../activities/rerun.js';
import {
  type ListedRun,
  noCounts,
  type PassCounts,
  progressOf,
  type Rerun,
  type RerunProgress,
} from '../src/core/jobs/rerun.js';

const PAGES_A_RUN = 20;
/** The most reruns that are under way at once, which leaves the workers and the rate budget to live events. */
const BATCH_SIZE = 25;
/** Half of the 10 visibility calls a second that Temporal allows. */
const LIST_EVERY_MS = 200;

const { beginRerunPass, listRerunPage, rerunEvents, previewEvents, hasWithdrawnSince } =
  proxyActivities<RerunActivities>({
    startToCloseTimeout: '30m',
    heartbeatTimeout: '15s',
    retry: { maximumAttempts: 20 },
  });

/** Takes every ended event that matches a filter down today's routes. Its memo shows the progress. */
export async function rerunWorkflow(job: Rerun): Promise<RerunProgress> {
  job.startedAtMs ??= Date.now();
  job.pass ??= await beginRerunPass(job, Date.now());
  const { pass } = job;
  for (let pages = 0; pass.next; pages++) {
    if (pages === PAGES_A_RUN) return continueAsNew<typeof rerunWorkflow>(job);
    if (pages > 0) await sleep(LIST_EVERY_MS);
    const { runs, next } = await listRerunPage(pass.selection, pass.next);
    await (job.dryRun ? preview(job, runs) : rerun(job, runs));
    pass.next = next;
  }
  if (job.dryRun || job.secondCounts || !(await hasWithdrawnSince(pass.withdrawal))) return progressOf(job);
  // Events that ran before a version or a delete was taken back may have been stale only because of it.
  job.secondCounts = noCounts();
  upsertMemo({ progress: progressOf(job) });
  return continueAsNew<typeof rerunWorkflow>({ ...job, pass: undefined });
}

async function rerun(job: Rerun, runs: ListedRun[]): Promise<void> {
  for (let start = 0; start < runs.length; start += BATCH_SIZE) {
    if (CancellationScope.current().consideredCancelled) throw new CancelledFailure('The rerun was cancelled');
    const batch = runs.slice(start, start + BATCH_SIZE);
    // A batch is finished once begun, so that the counts stay true.
    count(job, await CancellationScope.nonCancellable(() => rerunEvents(batch, job.actor)));
  }
}

async function preview(job: Rerun, runs: ListedRun[]): Promise<void> {
  if (job.dryRun === undefined || runs.length === 0) return;
  const { dryRun, counts } = await previewEvents(runs, job.dryRun);
  job.dryRun = dryRun;
  count(job, counts);
}

function count(job: Rerun, more: PassCounts): void {
  const counts = job.secondCounts ?? job.counts;
  for (const name of Object.keys(more) as (keyof PassCounts)[]) counts[name] += more[name];
  upsertMemo({ progress: progressOf(job) });
}
