import type { Logger } from '../../base/logger.js';
import type { LiveConfig } from '../../config/live.js';
import type { BodyThreads } from '../../pipeline/bodies/threads.js';
import type { EventRuns } from '../../pipeline/runs/runs.js';
import type { Store } from '../../store/store.js';

export interface RerunContext {
  config: LiveConfig;
  store: Store;
  runs: EventRuns;
  threads: BodyThreads;
  logger: Logger;
}
