import type { Call } from '../../core/adapters/destination.js';
import { toWriteError } from './errors.js';

export interface Progress {
  signal: AbortSignal;
  committing: boolean;
}

/** The last step of a transaction. Past the deadline, the record's lease may belong to another writer. */
export function beforeCommit(progress: Progress): void {
  progress.signal.throwIfAborted();
  progress.committing = true;
}

/** Answers at the deadline even while a statement is still waiting. */
export function request<T>(call: Call, work: (progress: Progress) => Promise<T>): Promise<T> {
  return call(
    (signal) =>
      new Promise<T>((resolve, reject) => {
        const progress = { signal, committing: false };
        const fail = (error: unknown) => reject(toWriteError(error, progress.committing));
        const abort = () => fail(new Error('The database did not finish within the timeout'));
        if (signal.aborted) return abort();
        signal.addEventListener('abort', abort, { once: true });
        work(progress)
          .then(resolve, fail)
          .finally(() => signal.removeEventListener('abort', abort));
      }),
  );
}
