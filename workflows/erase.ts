import { continueAsNew, proxyActivities, sleep, upsertMemo } from '@temporalio/workflow';
import type { EraseActivities } from '../activities/erase.js';
import type { Erasure } from '../src/core/jobs/erasure.js';

const ROUNDS_A_RUN = 300;
const MAX_PAUSE_SECONDS = 600;

const { eraseEvents, eraseValues } = proxyActivities<EraseActivities>({
  startToCloseTimeout: '30m',
  heartbeatTimeout: '15s',
  summary: 'Erase what Hookwell holds about a record',
});

/** Erases a record's events until none is left, and then its values. */
export async function eraseWorkflow(erasure: Erasure): Promise<void> {
  for (let round = 0, idleRounds = 0; round < ROUNDS_A_RUN; round++) {
    // Lists lag behind the latest events, and behind the last round's deletions.
    await sleep(Math.min(2 ** idleRounds, MAX_PAUSE_SECONDS) * 1000);
    const { erased, pending } = await eraseEvents(erasure);
    upsertMemo({ pending });
    if (erased + pending === 0) return eraseValues(erasure);
    idleRounds = erased > 0 ? 0 : idleRounds + 1;
  }
  return continueAsNew<typeof eraseWorkflow>(erasure);
}
