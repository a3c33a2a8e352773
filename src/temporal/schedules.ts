import { type Client, ScheduleAlreadyRunning, ScheduleNotFoundError, type ScheduleOptions } from '@temporalio/client';
import { messageOf, UserError } from '../base/errors.js';
import { BACKGROUND } from './priority.js';

export interface WantedSchedule {
  id: string;
  spec: ScheduleOptions['spec'];
  workflowType: string;
  args: unknown[];
  summary: string;
}

/** Runs that were missed while Temporal was down are not made up for: the next one covers the same ground. */
const POLICIES = { overlap: 'SKIP', catchupWindow: '10m' } as const;

/** Creates, updates and removes Schedules so that those of this task queue are the wanted ones. A pause is kept. */
export async function syncSchedules(client: Client, taskQueue: string, wanted: WantedSchedule[]): Promise<void> {
  for (const { id, spec, workflowType, args, summary } of wanted) {
    const action = {
      type: 'startWorkflow',
      workflowType,
      workflowId: id,
      taskQueue,
      args,
      staticSummary: summary,
      priority: BACKGROUND,
    } as const;
    try {
      await createOrUpdate(client, { scheduleId: id, spec, action, policies: POLICIES, memo: { hookwell: taskQueue } });
    } catch (error) {
      throw new UserError(`Temporal did not take the Schedule ${id}: ${messageOf(error)}`);
    }
  }
  for await (const { scheduleId, memo } of client.schedule.list()) {
    if (memo?.hookwell !== taskQueue || wanted.some(({ id }) => id === scheduleId)) continue;
    try {
      await client.schedule.getHandle(scheduleId).delete();
    } catch (error) {
      // Another worker was quicker.
      if (!(error instanceof ScheduleNotFoundError)) throw error;
    }
  }
}

async function createOrUpdate(client: Client, options: ScheduleOptions): Promise<void> {
  try {
    await client.schedule.create(options);
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning)) throw error;
    const { scheduleId, spec, action, policies } = options;
    await client.schedule.getHandle(scheduleId).update(({ state }) => ({ spec, action, policies, state }));
  }
}
