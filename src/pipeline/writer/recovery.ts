import { randomInt } from 'node:crypto';
import { type Logger, loggable } from '../../base/logger.js';
import type { RecordConfig } from '../../core/config/config.js';
import { obstacle } from '../../core/writes/gate.js';
import { loadGate } from '../../store/gates.js';
import { destinationLock, type Store } from '../../store/store.js';
import { destinationTopic, markDue, sleepers } from '../../store/waiters.js';
import { workOutTotals } from './totals.js';
import type { Writer } from './writer.js';

/** How many events are released, and how many records rewritten, at a time. It paces the end of an outage. */
const ROUND = 100;

export interface RecoveryContext {
  store: Store;
  logger: Logger;
  records(): ReadonlyMap<string, RecordConfig>;
  /** Makes a sleeping event's write on its behalf, and says whether the destination still holds it up. */
  isStillBlocked(event: string): Promise<boolean>;
}

/**
 * The transitions that no event sets off: probes of open circuits, and rewrites and roll-ups that are due. They are not
 * left to a workflow, because the event that caused a doubt may have ended by then.
 */
export class Recovery {
  /** These are not waited for: one slow destination must not hold up the others. */
  private readonly underWay = new Map<string, Promise<unknown>>();
  /** By destination, the events that have probed it since its circuit opened. */
  private readonly probed = new Map<string, Set<string>>();

  constructor(private readonly context: RecoveryContext) {}

  async startWhatIsDue(writer: Writer, records: RecordConfig[]): Promise<void> {
    const { store } = this.context;
    const { name } = writer.config;
    await writer.followConfig();
    const gate = await loadGate(store.db, name);
    if (obstacle(gate, writer.config, Date.now()) !== undefined || writer.room < 2 * ROUND) return;

    if (!gate.open) this.probed.delete(name);
    const events = await sleepers(store.db, destinationTopic(name), ROUND, gate.open !== undefined);
    // A rewrite would take the probe from the events.
    if (gate.open && events.length > 0) return this.once(`probe ${name}`, () => this.probe(name, events));
    if (events.length > 0) await markDue(store.db, [destinationTopic(name)], events);

    const names = records.map(({ record }) => record);
    for (const row of await store.records.dueForRewrite(store.db, names, Date.now(), ROUND)) {
      const record = records.find((one) => one.record === row.record);
      if (row.data.key === '') await store.records.dropRewrite(store.db, row.id);
      else if (record) this.once(row.id, () => writer.rewrite(record, row.data.key));
    }
  }

  /** One round at a time, for as long as roll-ups are due. `onDone` is called after each that had work. */
  startTotals(onDone: () => void): void {
    const { store, records } = this.context;
    this.once('totals', async () => {
      // After this round has let go, so that the next can start.
      if (await workOutTotals(store, records())) setImmediate(onDone);
    });
  }

  async finishTotals(): Promise<void> {
    await this.underWay.get('totals');
  }

  /** A value that this row waited for has come free. */
  async askRewrite(id: string): Promise<void> {
    const { store, records } = this.context;
    const row = (await store.records.load(store.db, [id])).get(id);
    const destination = row && records().get(row.record)?.destination;
    if (destination)
      await store.locked(destinationLock(destination), (tx) => store.records.askRewrite(tx, id, Date.now()));
  }

  /**
   * Probes with a real write: a sleeping event's, so that neither its attempts nor its history grow. If it lands, the
   * circuit closes, and the event finds its work done when it is woken.
   */
  private async probe(destination: string, newest: string[]): Promise<void> {
    // Each in turn, so that events which the destination chokes on cannot keep the circuit open.
    const probed = this.probed.get(destination) ?? new Set();
    const event = newest.find((one) => !probed.has(one)) ?? (newest[randomInt(newest.length)] as string);
    this.probed.set(destination, probed.add(event));
    if (!(await this.context.isStillBlocked(event)))
      await markDue(this.context.store.db, [destinationTopic(destination)], [event]);
  }

  private once(id: string, work: () => Promise<unknown>): void {
    if (this.underWay.has(id)) return;
    const done = work()
      .catch((error: unknown) =>
        this.context.logger.warn(loggable(error), 'a probe, rewrite or roll-up failed, and will be retried'),
      )
      .finally(() => this.underWay.delete(id));
    this.underWay.set(id, done);
  }
}
