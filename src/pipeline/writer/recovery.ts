import { randomInt } from 'node:crypto';
import { type Logger, loggable } from '../../base/logger.js';
import { digestOf } from '../../base/values/digest.js';
import type { RecordConfig } from '../../core/config/config.js';
import { obstacle } from '../../core/writes/gate.js';
import { loadGate } from '../../store/gates.js';
import { loadSetting, saveSetting } from '../../store/settings.js';
import { destinationLock, type Store } from '../../store/store.js';
import { destinationTopic, markDue, sleepers } from '../../store/waiters.js';
import type { Writer } from './writer.js';

/** How many events are released, and how many records rewritten, at a time. It paces the end of an outage. */
const ROUND = 100;

export interface RecoveryContext {
  store: Store;
  logger: Logger;
  /** Makes a sleeping event's write on its behalf, and says whether the destination still holds it up. */
  isStillBlocked(event: string): Promise<boolean>;
}

/**
 * The transitions that no event sets off: probes of open circuits, and rewrites that have fallen due. They are not
 * left to a workflow, because the event that caused a doubt may have ended by then.
 */
export class Recovery {
  /** These are not waited for: one slow destination must not hold up the others. */
  private readonly underWay = new Set<string>();
  private readonly rules = new Map<string, string>();

  constructor(private readonly context: RecoveryContext) {}

  async startWhatIsDue(writer: Writer, records: RecordConfig[]): Promise<void> {
    const { store } = this.context;
    const { name } = writer.config;
    for (const record of records) await this.followConfig(record);
    const gate = await loadGate(store.db, name);
    if (obstacle(gate, writer.config, Date.now()) !== undefined || writer.room < 2 * ROUND) return;

    const events = await sleepers(store.db, destinationTopic(name), ROUND);
    if (events.length > 0) {
      // At random, so that one event which the destination chokes on cannot keep the circuit open.
      if (gate.open) this.once(`probe ${name}`, () => this.probe(name, events[randomInt(events.length)] as string));
      else await markDue(store.db, [destinationTopic(name)], events);
    }

    const names = records.map(({ record }) => record);
    for (const row of await store.records.dueForRewrite(store.db, names, Date.now(), ROUND)) {
      const record = records.find((one) => one.record === row.record);
      if (row.data.key === '') await store.records.dropRewrite(store.db, row.id);
      else if (record) this.once(row.id, () => writer.rewrite(record, row.data.key));
    }
  }

  /** When the rule for a kind of record has changed, those that are stored are all taken through it. */
  private async followConfig({ record, destination, match }: RecordConfig): Promise<void> {
    const rule = match ? digestOf([match.by, match.ignore, match.duplicates]) : '';
    if (this.rules.get(record) === rule) return;
    const { store } = this.context;
    await store.locked(destinationLock(destination), async (tx) => {
      if (((await loadSetting(tx, `rule ${record}`)) ?? '') === rule) return;
      if (rule !== '') await store.records.askRewriteOfAll(tx, record, Date.now());
      await saveSetting(tx, `rule ${record}`, rule);
    });
    this.rules.set(record, rule);
  }

  /**
   * Probes with a real write: a sleeping event's, so that neither its attempts nor its history grow. If it lands, the
   * circuit closes, and the event finds its work done when it is woken.
   */
  private async probe(destination: string, event: string): Promise<void> {
    if (!(await this.context.isStillBlocked(event)))
      await markDue(this.context.store.db, [destinationTopic(destination)], [event]);
  }

  private once(id: string, work: () => Promise<unknown>): void {
    if (this.underWay.has(id)) return;
    this.underWay.add(id);
    void work()
      .catch((error: unknown) =>
        this.context.logger.warn(loggable(error), 'a probe or rewrite failed, and will be retried'),
      )
      .finally(() => this.underWay.delete(id));
  }
}
