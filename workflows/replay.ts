import { CancellationScope, CancelledFailure, continueAsNew, proxyActivities, upsertMemo } from '@temporalio/workflow';
import type { ReplayActivities } from '../activities/replay.js';
import type { BulkReplay } from '../src/core/jobs/bulk-replay.js';

const PAGES_A_RUN = 200;

const { replayPage } = proxyActivities<ReplayActivities>({
  startToCloseTimeout: '10m',
  heartbeatTimeout: '15s',
  retry: { maximumAttempts: 10 },
  summary: 'Reset one page of dead letters',
});

/** Replays every dead letter that matches a filter. Its memo shows the progress, and cancelling it stops it. */
export async function replayWorkflow(job: BulkReplay): Promise<number> {
  for (let pages = 0; pages < PAGES_A_RUN; pages++) {
    upsertMemo({ job });
    if (CancellationScope.current().consideredCancelled) throw new CancelledFailure('The replay was cancelled');
    // A page is finished once begun, so that the count stays true.
    const { replayed, next } = await CancellationScope.nonCancellable(() => replayPage(job));
    job.replayed += replayed;
    job.cursor = next;
    if (next === undefined) {
      upsertMemo({ job });
      return job.replayed;
    }
  }
  return continueAsNew<typeof replayWorkflow>(job);
}
