import { randomInt } from 'node:crypto';
import { loggable } from '../../base/logger.js';
import { mapLimited } from '../../base/timing.js';
import { PARENT_MISSING } from '../../core/events/report.js';
import { obstacle } from '../../core/writes/gate.js';
import { loadGate } from '../../store/gates.js';
import { destinationTopic, markDue, removeWaiter, sleepers, takeDue, type Waiter } from '../../store/waiters.js';
import { reportOf } from '../runs/runs.js';
import type { Writer } from '../writer/writer.js';
import { type EventProcessor, freshProgress, type ProcessorContext } from './processor.js';

const TICK_MS = 500;
/** How many events are woken at a time. It paces the end of an outage. */
const ROUND = 100;
const SIGNALS_AT_ONCE = 8;

/**
 * Acts on what the store says is due: it signals events whose parent, business key or destination is ready, probes
 * open circuits, and has records written again. Every worker runs one, so a crash only delays these things.
 */
export class Waker {
  private timer: NodeJS.Timeout | undefined;
  private ticking: Promise<void> | undefined;
  private again = false;
  private stopped = false;
  /** Probes and rewrites under way, which are not waited for: one slow destination must not hold up the others. */
  private readonly errands = new Set<string>();

  constructor(
    private readonly context: ProcessorContext,
    private readonly processor: EventProcessor,
  ) {}

  /** Looks now, and from then on at intervals. */
  nudge(): void {
    this.again = true;
    if (this.ticking || this.stopped) return;
    clearTimeout(this.timer);
    this.again = false;
    this.ticking = this.tick()
      .catch((error: unknown) => this.context.logger.warn(loggable(error), 'waking events failed, and will be retried'))
      .finally(() => {
        this.ticking = undefined;
        if (!this.stopped) this.timer = setTimeout(() => this.nudge(), this.again ? 0 : TICK_MS);
      });
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.timer);
    await this.ticking;
  }

  private async tick(): Promise<void> {
    for (const writer of this.context.writers.values()) await this.tend(writer);
    const due = await takeDue(this.context.store.db, ROUND);
    if (due.length === ROUND) this.again = true;
    await mapLimited(due, SIGNALS_AT_ONCE, (waiter) =>
      this.wake(waiter).catch((error: unknown) => {
        this.context.logger.warn(
          { key: waiter.event, ...loggable(error) },
          'waking an event failed, and will be retried',
        );
      }),
    );
  }

  private async tend(writer: Writer): Promise<void> {
    const { store, config } = this.context;
    const { name } = writer.config;
    const gate = await loadGate(store.db, name);
    if (obstacle(gate, writer.config, Date.now()) !== undefined || writer.room < 2 * ROUND) return;

    const events = await sleepers(store.db, destinationTopic(name), ROUND);
    if (events.length > 0) {
      // At random, so that one event which the destination chokes on cannot keep the circuit open.
      if (gate.open) this.errand(`probe ${name}`, () => this.probe(name, events[randomInt(events.length)] as string));
      else await markDue(store.db, [destinationTopic(name)], events);
    }

    const records = [...config.current.records.values()].filter((record) => record.destination === name);
    for (const row of await store.records.dueForRewrite(
      store.db,
      records.map(({ record }) => record),
      Date.now(),
      ROUND,
    )) {
      const record = records.find((one) => one.record === row.record);
      if (record) this.errand(row.id, () => writer.rewrite(record, row.data.key));
    }
  }

  /**
   * Probes with a real write: a sleeping event's, made on its behalf so that neither its attempts nor its history
   * grow. If it lands, the circuit closes, and the event finds its work done when it is woken.
   */
  private async probe(destination: string, key: string): Promise<void> {
    const { runs, store } = this.context;
    const run = await runs.describe(key);
    const step =
      run?.status.name === 'RUNNING' && (await this.processor.pass(await runs.envelopeOf(run), freshProgress('probe')));
    const stillBlocked = step && step.progress.report.status === 'queued';
    if (!stillBlocked) await markDue(store.db, [destinationTopic(destination)], [key]);
  }

  private async wake(waiter: Waiter): Promise<void> {
    const { runs, store } = this.context;
    if (!(await runs.wake(waiter.event))) {
      const run = await runs.describe(waiter.event);
      // Somebody has just reset it. The waiter stays, and is tried again.
      if (run?.status.name === 'RUNNING') return;
      if (run && reportOf(run).error?.category === PARENT_MISSING && !(await runs.isIgnored(run))) {
        await runs.replay(run, 'Hookwell, as the parent had arrived');
      }
    }
    await removeWaiter(store.db, waiter);
  }

  private errand(id: string, work: () => Promise<unknown>): void {
    if (this.errands.has(id)) return;
    this.errands.add(id);
    void work()
      .catch((error: unknown) =>
        this.context.logger.warn(loggable(error), 'a probe or rewrite failed, and will be retried'),
      )
      .finally(() => this.errands.delete(id));
  }
}
