import type { Logger } from '../../base/logger.js';
import type { Json } from '../../base/values/json.js';
import { parseJson } from '../../base/values/parse-json.js';
import type { LiveConfig } from '../../config/live.js';
import type { Envelope } from '../../core/events/envelope.js';
import type { EventRuns, Run } from '../../pipeline/runs/runs.js';
import type { Store } from '../../store/store.js';

export interface RerunContext {
  config: LiveConfig;
  store: Store;
  runs: EventRuns;
  logger: Logger;
}

export interface StoredEvent {
  envelope: Envelope;
  body: Json;
}

/** Undefined when the run or its body is gone. */
export async function readEvent({ runs, store }: RerunContext, run: Run | undefined): Promise<StoredEvent | undefined> {
  const envelope = run && (await runs.envelopeOf(run));
  const bytes = envelope && (await store.bodies.read(envelope));
  return envelope && bytes && { envelope, body: parseJson(bytes) };
}
