import type { ProcessorContext } from '../src/pipeline/events/processor.js';
import { prune } from '../src/pipeline/maintenance/prune.js';
import { reseal } from '../src/store/reseal.js';
import { heartbeating } from './heartbeat.js';

export interface MaintenanceActivities {
  /** How many rows were removed, by table, and how many were encrypted with the current key. */
  pruneStore(): Promise<Record<string, number>>;
}

export function createMaintenanceActivities({ store, runs, config }: ProcessorContext): MaintenanceActivities {
  return {
    async pruneStore() {
      const removed = await heartbeating(prune({ store, runs, retentionMs: config.current.retentionMs }));
      return { ...removed, encrypted_anew: await heartbeating(reseal(store)) };
    },
  };
}
