import type { Json } from '../../base/values/json.js';
import { comparable, matchId } from '../../core/groups/match-values.js';
import { placementOf, type RecordRow } from '../../core/records/row.js';
import { unsureValues } from '../../core/writes/write-state.js';
import { inChunks } from '../../store/pages.js';
import type { Sql } from '../../store/schema.js';
import { addWaiter, markDue, replayTopic, rewriteTopic, topicsWithWaiters } from '../../store/waiters.js';
import type { Work } from './work.js';

const idOf = (record: string, field: string, value: Json | undefined): string | undefined => {
  const compared = comparable(field, value);
  return compared && matchId(record, compared);
};

const topicsOf = (valueId: string): string[] => [replayTopic(valueId), rewriteTopic(valueId)];

/** Values that only one record may have, as they change hands: who waits for which, and which have come free. */
export class UniqueValues {
  private readonly waits: [topic: string, waiter: string][] = [];
  private readonly freed = new Set<string>();
  private wanted = new Set<string>();

  /** Finds out whether anybody waits for what these homes hold. */
  async load(tx: Sql, homes: RecordRow[]): Promise<void> {
    const ids = homes.flatMap((home) =>
      Object.entries(placementOf(home).written).flatMap(([field, value]) => idOf(home.record, field, value) ?? []),
    );
    this.wanted = await topicsWithWaiters(tx, ids.flatMap(topicsOf));
  }

  isWanted(home: RecordRow, field: string): boolean {
    const id = idOf(home.record, field, placementOf(home).written[field]);
    return id !== undefined && topicsOf(id).some((topic) => this.wanted.has(topic));
  }

  /** The work's events are replayed when the value comes free. With none, the record is rewritten. */
  await({ record, plan }: Work, field: string, events: string[]): void {
    const id = idOf(record.record, field, plan.subject.view.fields[field]);
    if (id === undefined) return;
    for (const event of events) this.waits.push([replayTopic(id), event]);
    if (events.length === 0) this.waits.push([rewriteTopic(id), plan.subject.home.id]);
  }

  /** Notes what a write has taken out of a record. One that was kept has let go of its key, and can be adopted. */
  release(before: RecordRow, after: RecordRow): void {
    const now = placementOf(after);
    const held = [
      ...Object.entries(placementOf(before).written).map(([field, value]) => [field, [value]] as const),
      ...Object.entries(unsureValues(before, [])),
    ];
    for (const [field, values] of held) {
      const present = now.state === 'present' ? idOf(after.record, field, now.written[field]) : undefined;
      for (const id of values.map((value) => idOf(after.record, field, value)))
        if (id && id !== present) this.freed.add(id);
    }
  }

  /** Returns how many waiters have become due. */
  async save(tx: Sql): Promise<number> {
    for (const [topic, waiter] of this.waits) await addWaiter(tx, topic, waiter);
    let due = 0;
    for (const topics of inChunks([...this.freed].flatMap(topicsOf))) due += await markDue(tx, topics);
    return due;
  }
}
