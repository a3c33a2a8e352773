import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../../base/logger.js';
import { jitter } from '../../base/timing.js';
import type { Call, Destination } from '../../core/adapters/destination.js';
import { type DestinationConfig, NO_DESTINATION, type RecordConfig } from '../../core/config/config.js';
import type { Submission } from '../../core/records/fold.js';
import type { Change } from '../../core/records/state.js';
import { looksFirst } from '../../core/writes/identify.js';
import { freshNotes } from '../../core/writes/subject.js';
import type { Metrics } from '../metrics/metrics.js';
import { Batch } from './batch.js';
import { type Forecast, forecastAll } from './forecast.js';
import { Lease } from './lease.js';
import { type Bundle, Queue, type WriteOutcome } from './queue.js';
import { RecordEdits } from './record-edits.js';
import type { BatchContext, Fate } from './work.js';

export interface WriterContext extends Omit<BatchContext, 'adapter'> {
  logger: Logger;
  metrics: Pick<Metrics, 'called'>;
  /** Called when events or records have become due to be woken. */
  onFollowUp(): void;
}

/** Beyond this many changes in memory, further events sleep in Temporal until there is room. */
const MAX_PENDING = 1500;
const BUSY_PENDING = 100;
const COMMIT_TRIES = 5;
const LINGER_MS = { least: 200, most: 1000 };
/** Under load, batches aim at this share of the rate budget, which leaves room for links and for other workers. */
const BUDGET_SHARE = 0.2;
/** By key, by match value, and the write. */
const CALLS_WITH_LOOK_UP = 3;

/** Gathers this process's changes for one destination into batches, and sends them as its gate allows. */
export class Writer {
  readonly adapter: Destination;
  private readonly queues = new Map<string, Queue>();
  private readonly running = new Set<Promise<void>>();
  private readonly edits: RecordEdits;
  private pending = 0;
  /** Those of the pending changes that an import has brought. */
  private imported = 0;
  private notBeforeMs = 0;
  private timer: NodeJS.Timeout | undefined;
  private soon: NodeJS.Immediate | undefined;
  private closed = false;

  constructor(private readonly context: WriterContext) {
    this.adapter = context.destination.open();
    this.edits = new RecordEdits(context.store);
  }

  get config(): DestinationConfig {
    return this.context.destination;
  }

  /** How many more changes it would take. */
  get room(): number {
    return MAX_PENDING - this.pending;
  }

  /** More live changes are waiting than one batch takes. */
  get isBusy(): boolean {
    return this.pending - this.imported > BUSY_PENDING;
  }

  /** Rejects only when the store fails. */
  write(record: RecordConfig, key: string, submission: Submission, lastAttempt = false): Promise<WriteOutcome> {
    if (this.room <= 0) return Promise.resolve({ kind: 'blocked', reason: 'has a backlog' });
    const imported = Number(submission.changes[0]?.stamp.isImported === true);
    this.pending++;
    this.imported += imported;
    return new Promise<WriteOutcome>((resolve, reject) => {
      const foldLimit = this.adapter.oneChangePerItem ? 1 : MAX_PENDING;
      this.queueFor(record).add(key, { ...submission, lastAttempt, foldLimit, notes: freshNotes(), resolve, reject });
      // After this turn of the event loop, so that the routes of one event share a batch.
      this.soon ??= setImmediate(() => {
        this.soon = undefined;
        this.pump();
      });
    }).finally(() => {
      this.pending--;
      this.imported -= imported;
    });
  }

  /** Writes the whole record again, if the store says that this is due. */
  rewrite(record: RecordConfig, key: string): Promise<WriteOutcome> {
    return this.write(record, key, { changes: [], idempotencyKey: '' });
  }

  /** Carries the stored records over to the config as it is now. */
  followConfig(): Promise<void> {
    const records = [...this.context.records().values()].filter(({ destination }) => destination === this.config.name);
    return this.edits.follow(records, this.adapter.finder !== undefined);
  }

  /** What these changes would do, by their keys. It only reads. */
  forecast(record: RecordConfig, changes: Map<string, Change[]>): Promise<Map<string, Forecast>> {
    return this.reading((call) => forecastAll({ ...this.context, adapter: this.adapter }, record, changes, call));
  }

  /** Asks the destination within the same budget as writes. */
  reading<T>(read: (call: Call) => Promise<T>): Promise<T> {
    const lease = new Lease(this.context.store, this.config);
    return lease
      .reading(() => read(lease.call))
      .finally(() => this.context.metrics.called(this.config.name, lease.calls, false));
  }

  /** Finishes the batches under way. What is still queued is retried by Temporal. */
  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    await Promise.all(this.running);
    await this.adapter.close?.();
  }

  private queueFor(record: RecordConfig): Queue {
    const { batch, rateLimit } = this.config;
    const calls = looksFirst(record) ? CALLS_WITH_LOOK_UP : 1;
    const paceMs = rateLimit ? (calls * rateLimit.perMs) / rateLimit.requests / BUDGET_SHARE : 0;
    const lingerMs = batch.windowMs ?? Math.min(Math.max(paceMs, LINGER_MS.least), LINGER_MS.most);
    const maxBatch = Math.min(batch.size ?? this.adapter.maxBatch, this.adapter.maxBatch);
    const queue = this.queues.get(record.record) ?? new Queue(record, maxBatch, lingerMs, Math.min(paceMs, lingerMs));
    // The config may have been reloaded.
    queue.record = record;
    this.queues.set(record.record, queue);
    return queue;
  }

  private pump(): void {
    clearTimeout(this.timer);
    while (!this.closed && this.running.size < this.config.concurrency) {
      const [next] = [...this.queues.values()]
        .map((queue) => ({ queue, atMs: queue.readyAtMs() }))
        .sort((a, b) => a.atMs - b.atMs);
      if (next === undefined || next.atMs === Number.POSITIVE_INFINITY) return;
      const waitMs = Math.max(next.atMs, this.notBeforeMs) - Date.now();
      if (waitMs > 0) {
        this.timer = setTimeout(() => this.pump(), waitMs);
        return;
      }
      // To the back of the line, so that one busy kind of record cannot starve the others.
      this.queues.delete(next.queue.record.record);
      this.queues.set(next.queue.record.record, next.queue);
      const run = this.run(next.queue, next.queue.take(Date.now())).finally(() => {
        this.running.delete(run);
        this.pump();
      });
      this.running.add(run);
    }
  }

  private async run(queue: Queue, bundles: Bundle[]): Promise<void> {
    const record = this.context.records().get(queue.record.record) ?? queue.record;
    if (record.destination !== this.config.name) {
      const moved = { kind: 'blocked', reason: 'no longer has this record' } as const;
      for (const bundle of bundles)
        this.settle(
          queue,
          bundle,
          bundle.entries.map(() => moved),
        );
      return;
    }
    const batch = new Batch({ ...this.context, adapter: this.adapter }, record, bundles);
    try {
      await this.followConfig();
      const admission = await batch.claim();
      if (admission?.kind === 'wait') this.notBeforeMs = Date.now() + admission.ms;
      if (admission?.kind === 'go') {
        await this.send(batch, record);
        await this.commit(batch);
      }
    } catch (error) {
      for (const { key, entries } of bundles) {
        for (const entry of entries) entry.reject(error);
        queue.release(key, []);
      }
      return;
    }
    for (const [bundle, fate] of batch.fates) this.settle(queue, bundle, fate);
    if (batch.hasFollowUp) this.context.onFollowUp();
  }

  private async send(batch: Batch, record: RecordConfig): Promise<void> {
    const startedAt = performance.now();
    await batch.send();
    if (this.config.name === NO_DESTINATION) return;
    const errors = batch.errors.filter((error) => error !== undefined);
    this.context.metrics.called(
      this.config.name,
      batch.lease.calls,
      errors.some((error) => error.kind === 'throttled'),
    );
    this.context.logger[errors.length > 0 ? 'warn' : 'debug'](
      {
        operation: 'batch',
        destination: this.config.name,
        record: record.record,
        items: batch.results.size,
        calls: batch.lease.calls,
        failed: errors.length,
        category: errors[0]?.details.category,
        http_status: errors[0]?.details.httpStatus,
        latency_ms: Math.round(performance.now() - startedAt),
      },
      'batch sent',
    );
  }

  /** Worth some patience: without the commit, the records stay leased and are all written again. */
  private async commit(batch: Batch): Promise<void> {
    for (let tries = 1; ; tries++) {
      try {
        return await batch.commit();
      } catch (error) {
        if (tries === COMMIT_TRIES) throw error;
        await sleep(tries * 500);
      }
    }
  }

  private settle(queue: Queue, { key, entries }: Bundle, fate: Fate): void {
    if (typeof fate === 'object' && 'waitMs' in fate) {
      setTimeout(() => {
        queue.release(key, entries);
        this.pump();
      }, jitter(fate.waitMs));
      return;
    }
    if (typeof fate === 'object' && 'batchLimit' in fate)
      for (const entry of entries) entry.batchLimit = fate.batchLimit;
    if (fate === 'split')
      for (const entry of entries)
        Object.assign(entry, { foldLimit: Math.ceil(entries.length / 2), notes: freshNotes() });
    if (Array.isArray(fate)) for (const [index, outcome] of fate.entries()) entries[index]?.resolve(outcome);
    queue.release(key, Array.isArray(fate) ? [] : entries);
  }
}
