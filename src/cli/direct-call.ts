import type { Call } from '../core/adapters/destination.js';
import type { DestinationConfig } from '../core/config/config.js';

/** For the few requests that a command makes itself: with the destination's timeout, but no rate budget or lease. */
export function directCall({ timeoutMs }: DestinationConfig): Call {
  return (request) => request(AbortSignal.timeout(timeoutMs));
}
