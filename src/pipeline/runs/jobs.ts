import type { Client } from '@temporalio/client';
import { type Run, unlessNotFound } from './runs.js';

/** Workflows other than events: reconciliations, bulk replays and erasures. */

/** The latest run with this ID, if it is of this type. */
export async function findJob(client: Client, type: string, id: string): Promise<Run | undefined> {
  const run = await client.workflow.getHandle(id).describe().catch(unlessNotFound);
  return run?.type === type ? run : undefined;
}

export const isUnderWay = ({ status }: Run): boolean => status.name === 'RUNNING' || status.name === 'CONTINUED_AS_NEW';
