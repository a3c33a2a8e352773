import { type Gate, newGate } from '../core/writes/gate.js';
import type { Sql } from './schema.js';
import { destinationLock, type Store } from './store.js';

export async function loadGate(sql: Sql, name: string): Promise<Gate> {
  const row = await sql.selectFrom('hw_destinations').select('gate').where('name', '=', name).executeTakeFirst();
  return row ? (JSON.parse(row.gate) as Gate) : newGate();
}

/** Runs `work` under the destination's lock, and saves what it did to the gate. */
export function withGate<T>(store: Store, name: string, work: (gate: Gate, tx: Sql) => T | Promise<T>): Promise<T> {
  return store.locked(destinationLock(name), async (tx) => {
    const gate = await loadGate(tx, name);
    const before = JSON.stringify(gate);
    const result = await work(gate, tx);
    const after = JSON.stringify(gate);
    if (after !== before) {
      await tx
        .insertInto('hw_destinations')
        .values({ name, gate: after })
        .onConflict((conflict) => conflict.column('name').doUpdateSet({ gate: after }))
        .execute();
    }
    return result;
  });
}
