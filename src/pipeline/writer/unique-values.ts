import { heldValueIds, valueId } from '../../core/groups/match-values.js';
import { placementOf, type RecordRow } from '../../core/records/row.js';
import { unsureValues } from '../../core/writes/write-state.js';
import { inChunks } from '../../store/pages.js';
import type { Sql } from '../../store/schema.js';
import { addWaiter, markDue, replayTopic, rewriteTopic, topicsWithWaiters, valueTopics } from '../../store/waiters.js';
import type { Work } from './work.js';

/** Values that only one record may have, as they change hands: who waits for which, and which have come free. */
export class UniqueValues {
  private readonly waits: [topic: string, waiter: string][] = [];
  private readonly freed = new Set<string>();
  private wanted = new Set<string>();

  /** Finds out whether anybody waits for what these homes hold. */
  async load(tx: Sql, homes: RecordRow[]): Promise<void> {
    const ids = homes.flatMap(heldValueIds);
    this.wanted = await topicsWithWaiters(tx, ids.flatMap(valueTopics));
  }

  isWanted(home: RecordRow, field: string): boolean {
    const id = valueId(home.record, field, placementOf(home).written[field]);
    return id !== undefined && valueTopics(id).some((topic) => this.wanted.has(topic));
  }

  /** The work's events are replayed when the value comes free. With none, the record is rewritten. */
  await({ record, plan }: Work, field: string, events: string[]): void {
    const id = valueId(record.record, field, plan.subject.view.fields[field]);
    if (id === undefined) return;
    for (const event of events) this.waits.push([replayTopic(id), event]);
    if (events.length === 0) this.waits.push([rewriteTopic(id), plan.subject.home.id]);
  }

  /** A write in doubt may have put values there that are not among those written. `saveGroups` frees the others. */
  release(before: RecordRow, after: RecordRow): void {
    const held = heldValueIds(after);
    for (const [field, values] of Object.entries(unsureValues(before, [])))
      for (const id of values.map((value) => valueId(after.record, field, value)))
        if (id && !held.includes(id)) this.freed.add(id);
  }

  /** Returns how many waiters have become due. */
  async save(tx: Sql): Promise<number> {
    for (const [topic, waiter] of this.waits) await addWaiter(tx, topic, waiter);
    let due = 0;
    for (const topics of inChunks([...this.freed].flatMap(valueTopics))) due += await markDue(tx, topics);
    return due;
  }
}
