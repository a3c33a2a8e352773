/** What an event workflow says about itself, in its memo and its result. A stored format: add optional members only. */

export const STATUSES = [
  'queued',
  'processing',
  'waiting',
  'retrying',
  'held',
  'succeeded',
  'skipped',
  'rejected',
  'dead_lettered',
  'ignored',
] as const;

export type Status = (typeof STATUSES)[number];

export interface EventError {
  category: string;
  message: string;
  http_status: number | null;
}

export interface Attempt {
  at: string;
  error: string | null;
  http_status?: number;
}

export interface RecordRef {
  record: string;
  key: string;
  crm_id: string | null;
}

export interface Report {
  status: Status;
  reason: string | null;
  attempts: Attempt[];
  next_attempt_at: string | null;
  error: EventError | null;
  records: RecordRef[];
  /** What dead letters are grouped by. */
  cause?: string;
  /** What was left undone although the event did not fail. */
  warnings?: string[];
}

/** Dead letters of this category replay by themselves when the parent arrives. */
export const PARENT_MISSING = 'parent_missing';

/** Several records in the destination fit. It replays by itself when an operator has chosen. */
export const AMBIGUOUS_MATCH = 'ambiguous_match';

/** The event's passes kept dying with their process. */
export const CRASHED = 'crashed';

export function blankReport(status: Status): Report {
  return { status, reason: null, attempts: [], next_attempt_at: null, error: null, records: [] };
}
