import { everyRow } from '../../store/pages.js';
import type { Store } from '../../store/store.js';
import type { RouteStep } from './pass.js';

const PAGE_SIZE = 200;

/** The first of the records becomes the route's own, so that this event, which names it, is erased too. */
export const eraseRecords: RouteStep = async (pass) => {
  const { scope, store, eraser } = pass;
  const rule = scope.route.erase;
  if (rule === undefined) return undefined;
  const event = pass.event.idempotency_key;
  const { record } = rule.record;
  const keys = rule.keys ? await scope.keys('erase.keys', rule.keys) : 'all';
  const key = keys === 'all' ? await firstKey(store, record) : keys[0];
  if (key !== undefined) {
    await eraser.beginMany(rule.record, keys, event, pass.record ? undefined : event);
    pass.record ??= { record, key, crm_id: null };
  }
  return { kind: 'applied' };
};

async function firstKey(store: Store, record: string): Promise<string | undefined> {
  for await (const { data } of everyRow((after) => store.records.page(store.db, record, after, PAGE_SIZE)))
    if (data.key) return data.key;
  return undefined;
}
