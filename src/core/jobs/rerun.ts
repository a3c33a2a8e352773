/** What the rerun workflow and its activities exchange. A stored format: add optional members only. */

export const RERUN_WORKFLOW = 'rerunWorkflow';

export const ENDED_STATUSES = ['succeeded', 'skipped', 'rejected', 'dead_lettered'] as const;

export interface RerunFilter {
  source?: string;
  type?: string;
  category?: string;
  status?: (typeof ENDED_STATUSES)[number];
  /** Only events that were received from then on. */
  sinceMs?: number;
}

/** The runs that one pass takes. Its own new runs end too late to be among them. */
export interface Selection extends RerunFilter {
  endedAfterMs?: number;
  endedByMs: number;
}

/** A stretch of start times. */
export interface Stretch {
  fromMs: number;
  lengthMs: number;
}

export interface ListedRun {
  key: string;
  runId: string;
}

export interface PassCounts {
  /** The events that were taken up. The others say what became of them; a dry run has only `left_out`. */
  done: number;
  succeeded: number;
  skipped: number;
  rejected: number;
  dead_lettered: number;
  waiting: number;
  left_out: number;
}

export const noCounts = (): PassCounts => ({
  done: 0,
  succeeded: 0,
  skipped: 0,
  rejected: 0,
  dead_lettered: 0,
  waiting: 0,
  left_out: 0,
});

/** What a dry run has found. It names events but holds no record's values, which an erasure could not reach here. */
export interface Findings {
  /** How many records would change. */
  changing: number;
  /** How many events would fail to map, record a refund, or start an erasure. */
  failing: number;
  refunds: number;
  erasures: number;
  /** In how many records each field would change. */
  fields: { record: string; field: string; records: number }[];
  money: { currency: string; credited_minor: number; held_minor: number }[];
  /** The first records that would change, by their IDs in the store, each with the events that speak of it. */
  records: { id: string; events: string[] }[];
  /** The first events that would credit money, or fail. */
  paying: string[];
  failed: string[];
}

const noFindings = (): Findings => ({
  changing: 0,
  failing: 0,
  refunds: 0,
  erasures: 0,
  fields: [],
  money: [],
  records: [],
  paying: [],
  failed: [],
});

export interface DryRun {
  findings: Findings;
  /** The latest business keys that would be spent, and records that would change, so that neither counts twice. */
  spent: string[];
  changed: string[];
}

export const newDryRun = (): DryRun => ({ findings: noFindings(), spent: [], changed: [] });

export interface Pass {
  selection: Selection;
  /** The store's last withdrawal when the pass began. */
  withdrawal?: string;
  /** Absent once all is listed. */
  next?: Stretch;
}

/** The part of a rerun that its memo shows. */
export interface RerunProgress {
  matched: number;
  counts: PassCounts;
  /** Present once a second pass has begun. */
  secondCounts?: PassCounts;
  findings?: Findings;
}

export interface Rerun extends Omit<RerunProgress, 'findings'> {
  filter: RerunFilter;
  actor: string;
  /** By Temporal's clock, which also dates the runs. */
  startedAtMs?: number;
  dryRun?: DryRun;
  /** Absent until a pass has begun. */
  pass?: Pass;
}

export function progressOf({ matched, counts, secondCounts, dryRun }: Rerun): RerunProgress {
  return { matched, counts, secondCounts, findings: dryRun?.findings };
}
