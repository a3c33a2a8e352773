import type { Json } from '../../base/values/json.js';
import type { Window } from '../adapters/lister.js';

/** What the reconcile workflow and its activities exchange. A stored format: add optional members only. */

export const RECONCILE_WORKFLOW = 'reconcileWorkflow';

export interface ReconcileRequest {
  source: string;
  sinceMs?: number;
  dryRun?: boolean;
  repair?: boolean;
}

export interface Plan {
  /** Absent when the source cannot be listed, and the run only repairs. */
  window?: Window;
  /** The kinds of record to read back. */
  records: string[];
  /** The window reaches back to the last complete pass, so this one may take its place. */
  movesCursor: boolean;
  /** Why the run must fail even if it lists all that it can. */
  shortfall?: string;
}

/** `listed` is the sum of the others. */
export interface Counts {
  listed: number;
  already_seen: number;
  recovered: number;
  unrouted: number;
}

export interface Drift {
  record: string;
  key: string;
  problem: 'missing' | 'not deleted' | 'differs';
  fields: string[];
  /** Why it could not be rewritten. */
  error?: string;
}

export interface DriftCounts {
  checked: number;
  drifted: number;
  repaired: number;
  /** The first few. */
  examples: Drift[];
}

/** The run's result, and its memo while it runs. */
export interface ReconcileReport extends Counts {
  source: string;
  dry_run: boolean;
  since: string | null;
  until: string | null;
  fraction: number;
  drift: DriftCounts | null;
  error: string | null;
}

export interface PageResult {
  counts: Counts;
  next?: Json;
  fraction?: number;
  pauseMs?: number;
}

export interface DriftPage extends DriftCounts {
  next?: string;
}
