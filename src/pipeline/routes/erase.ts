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
  for await (const key of rule.keys ? await scope.keys('erase.keys', rule.keys) : everyKey(store, rule.record.record)) {
    await eraser.begin(rule.record, key, event, pass.record ? undefined : event);
    pass.record ??= { record: rule.record.record, key, crm_id: null };
  }
  return { kind: 'applied' };
};

async function* everyKey(store: Store, record: string): AsyncGenerator<string> {
  for await (const { data } of everyRow((after) => store.records.page(store.db, record, after, PAGE_SIZE)))
    if (data.key) yield data.key;
}
