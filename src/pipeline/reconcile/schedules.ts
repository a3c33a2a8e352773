import type { Config } from '../../core/config/config.js';
import { RECONCILE_WORKFLOW, type ReconcileRequest } from '../../core/jobs/reconcile.js';
import type { WantedSchedule } from '../../temporal/schedules.js';

export const reconcileScheduleId = (source: string): string => `reconcile-${source}`;

export function reconcileSchedules(config: Config): WantedSchedule[] {
  return [...config.sources.values()].flatMap(({ name, reconcile: { schedule } }): WantedSchedule[] => {
    if (schedule === undefined) return [];
    const request: ReconcileRequest = { source: name };
    return [
      {
        id: reconcileScheduleId(name),
        spec:
          'cron' in schedule
            ? { cronExpressions: [schedule.cron], timezone: schedule.timezone }
            : { intervals: [{ every: schedule.everyMs }] },
        workflowType: RECONCILE_WORKFLOW,
        args: [request],
        summary: `Find events of ${name} that never arrived`,
      },
    ];
  });
}
