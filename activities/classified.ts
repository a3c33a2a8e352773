import { ApplicationFailure } from '@temporalio/activity';
import { WriteError } from '../src/core/adapters/write-error.js';
import { ProviderApiError } from '../src/providers/shared/api.js';
import { heartbeating } from './heartbeat.js';

/** Tells the retry policy what the provider or the destination meant. */
export async function classified<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await heartbeating(work());
  } catch (error) {
    if (!(error instanceof ProviderApiError || error instanceof WriteError)) throw error;
    const nonRetryable =
      error instanceof WriteError ? ['refused', 'unusable'].includes(error.kind) : error.details.permanent;
    const nextRetryDelay = error.details.retryAfterMs || undefined;
    throw ApplicationFailure.create({ message: error.message, type: error.name, nonRetryable, nextRetryDelay });
  }
}
