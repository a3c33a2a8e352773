import { type Config, type DestinationConfig, recordsIn } from '../../core/config/config.js';
import { budgetUsed } from '../../core/writes/gate.js';
import { loadGate } from '../../store/gates.js';
import type { Store } from '../../store/store.js';
import { countWaiters, destinationTopic } from '../../store/waiters.js';
import { failureOf, type RecordFailure } from './record-view.js';

export interface DestinationView {
  name: string;
  type: string;
  paused: boolean;
  circuit: 'open' | 'closed';
  circuit_reason: string | null;
  circuit_opened_at: string | null;
  next_probe_at: string | null;
  throttled_until: string | null;
  budget: { requests: number; per_ms: number; used: number } | null;
  /** Events that sleep until the destination can take them. */
  waiting: number;
  /** Records whose rewrite was given up. The examples are the newest. */
  failed_records: { count: number; examples: ({ record: string; key: string } & RecordFailure)[] };
}

const EXAMPLES = 5;

export async function destinationView(
  { db: sql, records }: Store,
  config: Config,
  { name, type, rateLimit }: DestinationConfig,
): Promise<DestinationView> {
  const gate = await loadGate(sql, name);
  const { total, rows } = await records.failures(sql, recordsIn(config, name), EXAMPLES);
  const examples = rows.flatMap((row) => {
    const failure = failureOf(row);
    return failure ? [{ record: row.record, key: row.data.key, ...failure }] : [];
  });
  const now = Date.now();
  const time = (ms: number | undefined): string | null => (ms === undefined ? null : new Date(ms).toISOString());
  return {
    name,
    type,
    paused: gate.pausedAtMs !== undefined,
    circuit: gate.open ? 'open' : 'closed',
    circuit_reason: gate.open?.reason ?? null,
    circuit_opened_at: time(gate.open?.sinceMs),
    next_probe_at: time(gate.open?.probeAtMs),
    throttled_until: gate.throttledUntilMs > now ? time(gate.throttledUntilMs) : null,
    budget: rateLimit ? { requests: rateLimit.requests, per_ms: rateLimit.perMs, used: budgetUsed(gate, now) } : null,
    waiting: await countWaiters(sql, destinationTopic(name)),
    failed_records: { count: total, examples },
  };
}
