import { setTimeout as sleep } from 'node:timers/promises';
import { jitter } from '../../base/timing.js';
import { hasStatus } from './grpc.js';

const PAUSES_MS = [250, 500, 1000, 2000];

/** Temporal is up, and asks for fewer calls. The SDK wraps some of these errors. */
export const isThrottled = (error: unknown): boolean =>
  hasStatus(error, 'RESOURCE_EXHAUSTED') || (error instanceof Error && isThrottled(error.cause));

/** Makes the call again, a few times, while it is throttled. */
export async function patiently<T>(call: () => Promise<T>): Promise<T> {
  for (const pauseMs of PAUSES_MS) {
    try {
      return await call();
    } catch (error) {
      if (!isThrottled(error)) throw error;
      await sleep(jitter(pauseMs));
    }
  }
  return call();
}
