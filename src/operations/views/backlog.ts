import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.js';
import { EVENT_WORKFLOW } from '../../core/events/step.js';
import { OBJECTIVE_SECONDS } from '../../pipeline/metrics/metrics.js';
import type { Visibility } from '../../pipeline/runs/visibility.js';

export interface Backlog {
  count: number;
  oldest_age_seconds: number;
  /** Older than the objective allows. */
  overdue: number;
}

const OPEN = `WorkflowType = '${EVENT_WORKFLOW}' AND ExecutionStatus = 'Running' AND ${SEARCH_ATTRIBUTES.status.name} != 'held'`;
const FEW = 200;
const LONGEST_MS = 2 ** 35;

export const countOpenEvents = (visibility: Visibility): Promise<number> => visibility.count(OPEN);

/** The events that have not ended, apart from those that wait for a person. */
export async function measureBacklog(visibility: Visibility, nowMs: number): Promise<Backlog> {
  const olderThan = (ageMs: number): string => `${OPEN} AND StartTime < '${new Date(nowMs - ageMs).toISOString()}'`;
  const count = await countOpenEvents(visibility);
  if (count === 0) return { count, oldest_age_seconds: 0, overdue: 0 };

  // Lists come newest first and cannot be reordered, so the oldest of many is closed in on by counting.
  let [leastMs, mostMs, remaining] = [100, LONGEST_MS, count];
  while (remaining > FEW && mostMs / leastMs > 1.1) {
    const middleMs = Math.round(Math.sqrt(leastMs * mostMs));
    const older = await visibility.count(olderThan(middleMs));
    if (older > 0) [leastMs, remaining] = [middleMs, older];
    else mostMs = middleMs;
  }
  const { runs } = await visibility.page(remaining === count ? OPEN : olderThan(leastMs), FEW);
  const ages = runs.map((run) => (nowMs - run.startTime.getTime()) / 1000);
  const oldest_age_seconds = Math.floor(Math.max(0, ...ages));
  return {
    count,
    oldest_age_seconds,
    overdue: oldest_age_seconds > OBJECTIVE_SECONDS ? await visibility.count(olderThan(OBJECTIVE_SECONDS * 1000)) : 0,
  };
}
