import { formatDuration } from '../../base/values/duration.js';
import type { Config, SourceConfig } from '../../core/config/config.js';
import type { Plan, ReconcileRequest } from '../../core/jobs/reconcile.js';
import { ProviderApiError } from '../../providers/shared/api.js';

const DEFAULT_LOOKBACK_MS = 3 * 86_400_000;
/** `--since 30d` is a moment more than 30 days ago by the time that the run starts. */
const GRACE_MS = 300_000;

/** A failure that no retry will mend. */
export const permanent = (message: string): ProviderApiError => new ProviderApiError(message, { permanent: true });

/** Pure: what a run has to cover. `cursorMs` is the end of the last complete pass. */
export function planRun(
  config: Config,
  source: SourceConfig,
  request: ReconcileRequest,
  cursorMs: number | undefined,
  nowMs: number,
): Plan {
  const written = config.routes
    .filter((route) => route.source === source.name)
    .flatMap((route) => route.write?.record.record ?? []);
  const records = request.repair ? [...new Set(written)] : [];
  const { lister } = source.adapter;
  if (lister === undefined) {
    if (request.repair && request.sinceMs === undefined) return { records, movesCursor: false };
    throw permanent(`The source ${source.name} ${source.whyNotListable}.`);
  }

  const { memoryMs = Number.POSITIVE_INFINITY } = lister;
  const oldestMs = Math.max(nowMs - memoryMs, 0);
  const { lookbackMs = Math.min(DEFAULT_LOOKBACK_MS, memoryMs), overlapMs } = source.reconcile;
  const neededMs = request.sinceMs ?? cursorMs ?? nowMs - lookbackMs;
  const iso = (ms: number): string => new Date(ms).toISOString();
  const isForgotten = neededMs < oldestMs - GRACE_MS;
  const shortfall = isForgotten
    ? `${source.provider} lists only the last ${formatDuration(memoryMs)}, so what happened from ${iso(neededMs)} to ${iso(oldestMs)} ` +
      `cannot be recovered. To accept that, run: hookwell reconcile ${source.name} --since ${formatDuration(memoryMs)}`
    : undefined;
  if (request.sinceMs !== undefined && shortfall) throw permanent(shortfall);

  const sinceMs = Math.max(
    request.sinceMs === undefined && cursorMs !== undefined ? cursorMs - overlapMs : neededMs,
    oldestMs,
  );
  const leavesNoGap = sinceMs <= Math.max(cursorMs ?? nowMs - lookbackMs, oldestMs + GRACE_MS);
  return {
    window: { sinceMs, untilMs: nowMs },
    records,
    movesCursor: leavesNoGap && !shortfall && !request.dryRun,
    shortfall,
  };
}
