/** What the bulk replay workflow and its activity exchange. A stored format: add optional members only. */

export const REPLAY_WORKFLOW = 'replayWorkflow';

export interface DeadLetterFilter {
  source?: string;
  type?: string;
  category?: string;
  group?: string;
}

export interface BulkReplay {
  filter: DeadLetterFilter;
  actor: string;
  /** Later failures are left alone, or an event that fails again would be replayed for ever. */
  failedBeforeMs: number;
  matched: number;
  replayed: number;
  cursor?: string;
}

export interface ReplayedPage {
  replayed: number;
  next?: string;
}
