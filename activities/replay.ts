import type { BulkReplay, ReplayedPage } from '../src/core/jobs/bulk-replay.js';
import type { DeadLetters } from '../src/operations/dead-letters/dead-letters.js';
import { heartbeating } from './heartbeat.js';

export interface ReplayActivities {
  replayPage(job: BulkReplay): Promise<ReplayedPage>;
}

export function createReplayActivities(deadLetters: DeadLetters): ReplayActivities {
  return { replayPage: (job) => heartbeating(deadLetters.replayPage(job)) };
}
