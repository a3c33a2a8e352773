import { mapLimited } from '../../base/timing.js';
import { ENDED_STATUSES, type ListedRun, noCounts, type PassCounts } from '../../core/jobs/rerun.js';
import { noSuchEvent, type Run, reportOf } from '../../pipeline/runs/runs.js';
import type { RerunContext } from './context.js';
import { obstacleTo, routesOf } from './obstacles.js';

export interface Pacing {
  /** Throws when the work is to stop. */
  pause(ms: number): Promise<void>;
  /** Live deliveries are arriving in a burst. */
  isBusy(): boolean;
}

type Ending = Exclude<keyof PassCounts, 'done'>;

const LOOKS_AT_ONCE = 4;
const FIRST_LOOK_MS = 25;
const LONGEST_LOOK_MS = 1000;
/** For each batch, so that steady heavy traffic slows a rerun and does not stop it. */
const MAX_GIVE_WAY_MS = 60_000;

/** The event's latest run, or a refusal that says why it cannot be rerun. */
export async function rerunnable(context: RerunContext, key: string): Promise<Run> {
  const run = await context.runs.describe(key);
  if (run === undefined) throw noSuchEvent();
  const obstacle = await obstacleTo(context, run);
  if (obstacle) throw obstacle;
  return run;
}

/** Resets the runs in their order, and returns once each has ended or is waiting. It can be repeated. */
export async function rerunEvents(
  context: RerunContext,
  listed: ListedRun[],
  actor: string,
  pacing: Pacing,
): Promise<PassCounts> {
  const giveWayUntil = Date.now() + MAX_GIVE_WAY_MS;
  const started: string[] = [];
  for (const { key, runId } of listed) {
    while (pacing.isBusy() && Date.now() < giveWayUntil) await pacing.pause(LONGEST_LOOK_MS);
    const run = await context.runs.describe(key);
    // A later run is an earlier try's, or somebody's replay. Either has today's routes, and a reset would terminate it.
    const isDue = run?.runId === runId;
    if (run === undefined || (isDue && (await obstacleTo(context, run)))) continue;
    if (isDue) await context.runs.replay(run, actor);
    started.push(key);
    // It must have its business key before a younger event asks for the same.
    if (routesOf(context, run).some(({ write, conversion, refund }) => write?.once ?? conversion?.once ?? refund?.once))
      await endingOf(context, key, pacing);
  }
  const counts = { ...noCounts(), done: listed.length, left_out: listed.length - started.length };
  for (const ending of await mapLimited(started, LOOKS_AT_ONCE, (key) => endingOf(context, key, pacing)))
    counts[ending]++;
  return counts;
}

async function endingOf({ runs }: RerunContext, key: string, { pause }: Pacing): Promise<Ending> {
  for (let waitMs = FIRST_LOOK_MS; ; waitMs = Math.min(waitMs * 1.5, LONGEST_LOOK_MS)) {
    const run = await runs.describe(key);
    if (run === undefined) return 'left_out';
    const { status, reason } = reportOf(run);
    if (run.status.name !== 'RUNNING') return ENDED_STATUSES.find((ended) => ended === status) ?? 'skipped';
    // A run is `queued` before its first pass too, but then with no reason.
    if (status === 'retrying' || (['queued', 'waiting', 'held'].includes(status) && reason !== null)) return 'waiting';
    await pause(waitMs);
  }
}
