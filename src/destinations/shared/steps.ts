import { WriteError } from '../../core/adapters/write-error.js';

/** The step's result, or the `WriteError` that it threw. */
export async function attempt<T>(step: Promise<T>): Promise<T | WriteError> {
  try {
    return await step;
  } catch (error) {
    if (error instanceof WriteError) return error;
    throw error;
  }
}

/**
 * Runs a step that comes after the upsert. Throwing would fail the records that are already written, so a failure
 * goes to `fail` for the entries concerned, and a refused batch is halved here instead of by the writer.
 */
export async function inBatches<T>(
  entries: T[],
  step: (batch: T[]) => Promise<void>,
  fail: (entry: T, error: WriteError) => void,
  size: number,
): Promise<void> {
  for (let start = 0; start < entries.length; start += size) {
    const batch = entries.slice(start, start + size);
    const error = await attempt(step(batch));
    if (!error) continue;
    if (error.kind === 'refused' && batch.length > 1) await inBatches(batch, step, fail, Math.ceil(batch.length / 2));
    else for (const entry of batch) fail(entry, error);
  }
}
