import type { Schema, Sql } from './schema.js';
import type { Store } from './store.js';
import { addWaiter, businessKeyTopic, markDue } from './waiters.js';

export type KeyClaim = { kind: 'ours' } | { kind: 'spent' | 'contested'; holder: string };

export function findBusinessKey(sql: Sql, id: string): Promise<Schema['hw_business_keys'] | undefined> {
  return sql.selectFrom('hw_business_keys').selectAll().where('id', '=', id).executeTakeFirst();
}

/**
 * The primary key decides between simultaneous claims. An event that loses to a holder still under way is registered
 * to be woken, because that holder may yet fail and give the key back.
 */
export function claimBusinessKey(store: Store, id: string, event: string): Promise<KeyClaim> {
  const topic = businessKeyTopic(id);
  return store.locked(topic, async (tx): Promise<KeyClaim> => {
    await tx
      .insertInto('hw_business_keys')
      .values({ id, event, state: 'claimed', created_at: Date.now() })
      .onConflict((conflict) => conflict.column('id').doNothing())
      .execute();
    const holder = await tx.selectFrom('hw_business_keys').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
    if (holder.event === event) return { kind: 'ours' };
    if (holder.state === 'spent') return { kind: 'spent', holder: holder.event };
    await addWaiter(tx, topic, event);
    return { kind: 'contested', holder: holder.event };
  });
}

/** Ends the holder's claim: the key is spent, or free again. A spent key stays spent. Returns how many to wake. */
export function settleBusinessKey(store: Store, id: string, event: string, spent: boolean): Promise<number> {
  const topic = businessKeyTopic(id);
  return store.locked(topic, async (tx) => {
    const claim = { id, event, state: 'claimed' } as const;
    if (spent)
      await tx
        .updateTable('hw_business_keys')
        .set({ state: 'spent' })
        .where((eb) => eb.and(claim))
        .execute();
    else
      await tx
        .deleteFrom('hw_business_keys')
        .where((eb) => eb.and(claim))
        .execute();
    return markDue(tx, [topic]);
  });
}
