import { messageOf } from '../base/errors.js';
import type { Destination } from '../core/adapters/destination.js';
import type { Config } from '../core/config/config.js';
import { looksFirst } from '../core/writes/identify.js';
import type { Forecaster } from '../pipeline/routes/preview.js';
import { forecast } from '../pipeline/writer/forecast.js';
import type { Store } from '../store/store.js';
import { directCall } from './direct-call.js';

/** For which records the destination is asked. `needed`: those whose write depends on what it holds. */
export type Asking = 'all' | 'needed' | 'none';

export function forecasterFor(config: Config, store: Store, asking: Asking): Forecaster {
  return async (record, key, change, membership) => {
    if (asking === 'none' || (asking === 'needed' && !looksFirst(record))) return undefined;
    const destination = config.destinations.get(record.destination);
    if (destination === undefined) return undefined;
    let adapter: Destination | undefined;
    try {
      adapter = destination.open();
      const context = { store, destination, adapter, records: () => config.records };
      return await forecast(context, record, key, change, directCall(destination), membership);
    } catch (error) {
      // The mapping is worth showing even so.
      return { action: 'unknown', reason: messageOf(error) };
    } finally {
      await adapter?.close?.();
    }
  };
}
