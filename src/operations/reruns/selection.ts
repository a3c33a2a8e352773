import { mapLimited } from '../../base/timing.js';
import type { Config } from '../../core/config/config.js';
import {
  type ListedRun,
  type Pass,
  RERUN_WORKFLOW,
  type Rerun,
  type RerunFilter,
  type Selection,
  type Stretch,
} from '../../core/jobs/rerun.js';
import { type Run, reportOf } from '../../pipeline/runs/runs.js';
import { marksOf } from '../../store/runs.js';
import { lastWithdrawal, storeBornAtMs } from '../../store/settings.js';
import type { EventDirectory } from '../views/event-directory.js';
import { visibilityQuery } from '../views/visibility.js';
import type { RerunContext } from './context.js';

/** Which events a rerun takes, and in what order. */

export interface RerunPage {
  /** Oldest first. */
  runs: ListedRun[];
  next?: Stretch;
}

const PAGE_SIZE = 200;
/** Up to here a count looks at each run, in two visibility calls. */
const MAX_EXACT_COUNT = 2000;
const LOOK_EVERY_MS = 250;

const at = (ms: number): string => `'${new Date(ms).toISOString()}'`;

function queryFor({ endedAfterMs, endedByMs, sinceMs, ...filter }: Selection, config: Config): string {
  return [
    visibilityQuery(filter, config),
    "ExecutionStatus != 'Running'",
    `CloseTime <= ${at(endedByMs)}`,
    ...(endedAfterMs === undefined ? [] : [`CloseTime > ${at(endedAfterMs)}`]),
    ...(sinceMs === undefined ? [] : [`StartTime >= ${at(sinceMs)}`]),
  ].join(' AND ');
}

/** With very many events this is an upper bound, since only a look at each run tells which are left alone. */
export async function countEvents(
  context: RerunContext & { directory: EventDirectory },
  filter: RerunFilter,
): Promise<number> {
  const selection = { ...filter, endedByMs: Date.now() };
  const query = queryFor(selection, context.config.current);
  const count = await context.runs.visibility.count(query);
  if (count > MAX_EXACT_COUNT) return Math.min(count, await context.directory.count(filter));
  return (await chosen(context, selection, await listRuns(context, query, 1000, MAX_EXACT_COUNT))).length;
}

/**
 * A second pass takes whatever has ended since the first began, under any status: the first one's reruns, and live
 * events, which can have been stale for the same reason.
 */
export async function beginPass(
  { runs, store }: RerunContext,
  { filter, startedAtMs, secondCounts }: Rerun,
  { runId, nowMs }: { runId: string; nowMs: number },
  pause: (ms: number) => Promise<void>,
): Promise<Pass> {
  const selection: Selection = secondCounts
    ? { source: filter.source, type: filter.type, endedAfterMs: startedAtMs, endedByMs: nowMs }
    : { ...filter, endedByMs: nowMs };
  const withdrawal = await lastWithdrawal(store.db);
  // Lists lag. One that has this very run has caught up with what ended before it.
  const ownRun = `WorkflowType = '${RERUN_WORKFLOW}' AND RunId = '${runId}'`;
  do await pause(LOOK_EVERY_MS);
  while ((await runs.visibility.count(ownRun)) === 0);
  return { selection, withdrawal, next: { fromMs: 0, lengthMs: await storeBornAtMs(store.db) } };
}

/**
 * Temporal lists only newest first, but a business key belongs to the oldest event. So this moves forward through the
 * start times, in stretches that it halves or doubles until one fits a page.
 */
export async function listPage(
  context: RerunContext,
  selection: Selection,
  { fromMs, lengthMs }: Stretch,
): Promise<RerunPage> {
  const endMs = selection.endedByMs + 1;
  const toMs = Math.min(fromMs + lengthMs, endMs);
  const query = `${queryFor(selection, context.config.current)} AND StartTime < ${at(toMs)}`;
  const most = toMs - fromMs > 1 ? PAGE_SIZE + 1 : Number.POSITIVE_INFINITY;
  const within = fromMs > 0 ? `${query} AND StartTime >= ${at(fromMs)}` : query;
  const listed = await listRuns(context, within, PAGE_SIZE + 1, most);
  if (listed.length === most) return { runs: [], next: { fromMs, lengthMs: Math.ceil((toMs - fromMs) / 2) } };
  const runs = (await chosen(context, selection, listed))
    .reverse()
    .sort((a, b) => a.startTime.getTime() - b.startTime.getTime())
    .map(({ workflowId, runId }) => ({ key: workflowId, runId }));
  const next = { fromMs: toMs, lengthMs: listed.length < PAGE_SIZE / 2 ? lengthMs * 2 : lengthMs };
  return { runs, next: toMs < endMs ? next : undefined };
}

async function listRuns({ runs }: RerunContext, query: string, pageSize: number, most: number): Promise<Run[]> {
  const listed: Run[] = [];
  let token = '';
  do {
    const page = await runs.visibility.page(query, pageSize, token);
    listed.push(...page.runs);
    token = page.next;
  } while (token && listed.length < most);
  return listed.slice(0, most);
}

async function chosen({ runs, store }: RerunContext, { sinceMs }: Selection, listed: Run[]): Promise<Run[]> {
  const marks = await marksOf(store.db, [...new Set(listed.map((run) => run.workflowId))]);
  const hidden = new Set(marks.filter(({ mark }) => mark !== 'latest').map(({ run_id }) => run_id));
  const wereReset = new Set(marks.map(({ event }) => event));
  const kept = await mapLimited(listed, 4, async (run) => {
    if (hidden.has(run.runId) || reportOf(run).reason === 'erased') return [];
    // A run that a reset has made started later than its event came.
    if (sinceMs === undefined || !wereReset.has(run.workflowId)) return [run];
    return Date.parse((await runs.envelopeOf(run)).received_at) >= sinceMs ? [run] : [];
  });
  return kept.flat();
}
