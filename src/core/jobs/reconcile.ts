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
  /** The cursor stops here, so that the next run lists again what this one had to leave. */
  holdMs?: number;
}

/** `listed` is the sum of the others, and of a report's `pending` and `unrecoverable`. */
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
  /** Missing, and left to the provider, which is still trying to deliver them. */
  pending?: number;
  /** Missing, and not to be had from the provider. */
  unrecoverable?: number;
  /** The first few. */
  warnings?: string[];
  drift: DriftCounts | null;
  error: string | null;
}

/** What a page left undone, or has to warn of. */
export interface Remarks extends Pick<Plan, 'shortfall' | 'holdMs'> {
  pending: number;
  unrecoverable: number;
  warnings: string[];
}

const MAX_WARNINGS = 20;

export const firstWarnings = (warnings: string[]): string[] => [...new Set(warnings)].slice(0, MAX_WARNINGS);

export function addRemarks(plan: Plan, report: ReconcileReport, remarks: Remarks): void {
  report.pending = (report.pending ?? 0) + remarks.pending;
  report.unrecoverable = (report.unrecoverable ?? 0) + remarks.unrecoverable;
  report.warnings = firstWarnings([...(report.warnings ?? []), ...remarks.warnings]);
  plan.shortfall ??= remarks.shortfall;
  if (remarks.holdMs !== undefined) plan.holdMs = Math.min(plan.holdMs ?? remarks.holdMs, remarks.holdMs);
}

export interface PageResult {
  counts: Counts;
  remarks?: Remarks;
  next?: Json;
  fraction?: number;
  pauseMs?: number;
}

export interface DriftPage extends DriftCounts {
  next?: string;
}
