import { type DestinationConfig, NO_DESTINATION } from '../core/config/config.js';

/** For records that only Hookwell holds. They go through a writer like any other, and it has nothing to send. */
export const NOWHERE: DestinationConfig = {
  name: NO_DESTINATION,
  type: 'none',
  rateLimit: undefined,
  // For what the provider's API may fail at.
  retryDelaysMs: [30_000, 120_000, 600_000, 1_800_000],
  timeoutMs: 5000,
  settleMs: 0,
  circuit: { failures: 1, probeEveryMs: 1000 },
  concurrency: 2,
  batch: { windowMs: 20, size: undefined },
  open: () => ({ maxBatch: 200, write: async (_target, items) => items.map(() => ({ ok: true })) }),
};
