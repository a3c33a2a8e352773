import { isDeepStrictEqual } from 'node:util';
import { Client, ScheduleAlreadyRunning, ScheduleNotFoundError, type ScheduleOptions } from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import { messageOf, UserError } from '../base/errors.js';
import { BACKGROUND } from './priority.js';
import { hasStatus } from './shared/grpc.js';
import { patiently } from './shared/throttling.js';

export interface WantedSchedule {
  id: string;
  spec: ScheduleOptions['spec'];
  workflowType: string;
  args: unknown[];
  summary: string;
}

/** Runs that were missed while Temporal was down are not made up for: the next one covers the same ground. */
const POLICIES = { overlap: 'SKIP', catchupWindow: '10m' } as const;

/**
 * Creates, updates and removes Schedules so that those of this task queue are the wanted ones. A pause is kept.
 * Schedules outlive encryption keys and hold only names from the config, so they are written and read without the codec.
 */
export async function syncSchedules(
  { connection, options: { namespace } }: Client,
  taskQueue: string,
  wanted: WantedSchedule[],
  keyPrefix: string,
): Promise<void> {
  const client = new Client({ connection, namespace });
  const memo = { hookwell: taskQueue, ...(keyPrefix && { key: keyPrefix }) };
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
      await createOrUpdate(client, { scheduleId: id, spec, action, policies: POLICIES, memo });
    } catch (error) {
      throw new UserError(`Temporal did not take the Schedule ${id}: ${messageOf(error)}`);
    }
  }
  for await (const scheduleId of hookwellSchedules(client)) {
    if (wanted.some(({ id }) => id === scheduleId)) continue;
    const found = await describe(client, scheduleId);
    if (found?.schedule?.action?.startWorkflow?.taskQueue?.name === taskQueue) await remove(client, scheduleId);
  }
}

/**
 * A Schedule hands each run the last one's result, which is encrypted, and neither that nor its memo can be edited. So
 * one from the time of another key is made anew.
 */
async function createOrUpdate(client: Client, options: ScheduleOptions): Promise<void> {
  const { scheduleId, spec, action, policies, memo = {} } = options;
  const found = await describe(client, scheduleId);
  const isCurrent = Object.entries(memo).every(([name, value]) =>
    isDeepStrictEqual(
      Buffer.from(found?.memo?.fields?.[name]?.data ?? []),
      Buffer.from(defaultPayloadConverter.toPayload(value).data ?? []),
    ),
  );
  if (found && !isCurrent) await remove(client, scheduleId);
  const { paused, notes } = found?.schedule?.state ?? {};
  try {
    await client.schedule.create({ ...options, state: { paused: paused ?? false, note: notes || undefined } });
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning)) throw error;
    await client.schedule.getHandle(scheduleId).update(({ state }) => ({ spec, action, policies, state }));
  }
}

async function* hookwellSchedules({ workflowService, options: { namespace } }: Client): AsyncGenerator<string> {
  let nextPageToken: Uint8Array | undefined;
  do {
    const page = await patiently(() => workflowService.listSchedules({ namespace, nextPageToken }));
    for (const { scheduleId, memo } of page.schedules) if (scheduleId && memo?.fields?.hookwell) yield scheduleId;
    nextPageToken = page.nextPageToken;
  } while (nextPageToken?.length);
}

type RawSchedule = Awaited<ReturnType<Client['workflowService']['describeSchedule']>>;

/** Nothing in it is decoded. */
async function describe({ workflowService, options }: Client, scheduleId: string): Promise<RawSchedule | undefined> {
  try {
    return await patiently(() => workflowService.describeSchedule({ namespace: options.namespace, scheduleId }));
  } catch (error) {
    if (hasStatus(error, 'NOT_FOUND')) return undefined;
    throw error;
  }
}

async function remove(client: Client, scheduleId: string): Promise<void> {
  try {
    await client.schedule.getHandle(scheduleId).delete();
  } catch (error) {
    // Another worker was quicker.
    if (!(error instanceof ScheduleNotFoundError)) throw error;
  }
}
