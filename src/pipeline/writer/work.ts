import type { Destination } from '../../core/adapters/destination.js';
import type { DestinationConfig, RecordConfig } from '../../core/config/config.js';
import type { Fold } from '../../core/records/fold.js';
import type { Doubt } from '../../core/records/row.js';
import type { Plan } from '../../core/writes/plan.js';
import type { Notes } from '../../core/writes/subject.js';
import type { Store } from '../../store/store.js';
import type { Bundle, WriteOutcome } from './queue.js';

export interface BatchContext {
  store: Store;
  destination: DestinationConfig;
  adapter: Destination;
  records(): ReadonlyMap<string, RecordConfig>;
}

/** What becomes of a bundle: an outcome for each entry, or another turn in the queue, at once or after a wait. */
export type Fate = WriteOutcome[] | 'again' | 'split' | { waitMs: number } | { batchLimit: number };

/** One bundle's part in a batch. */
export interface Work {
  bundle: Bundle;
  /** The row of the bundle's key. */
  id: string;
  record: RecordConfig;
  fold: Fold;
  notes: Notes;
  isRewrite: boolean;
  canFind: boolean;
  /** Further homes of the group, whose records are to be merged with this one. */
  twinIds: string[];
  /** Made when the work is claimed, and again after a look-up. */
  plan: Plan;
  /** The home's doubt from before this batch. */
  doubt: Doubt | undefined;
  /** The home's `generation` from before this batch. */
  generation: number;
  /** The homes of Hookwell's own records that this work's delete takes along. */
  takenAlong?: string[];
}
