import type { EraseRule } from '../../core/config/config.js';
import type { RecordRef } from '../../core/events/report.js';
import type { Scope } from '../../core/mapping/scope.js';
import { everyRow } from '../../store/pages.js';
import type { Store } from '../../store/store.js';
import type { Eraser } from './eraser.js';

const PAGE_SIZE = 200;

/** What a route with `erase` does. Returns the first of the records, so that this event, which names it, is erased too. */
export async function eraseByRoute(
  eraser: Eraser,
  store: Store,
  scope: Scope,
  rule: EraseRule,
  event: string,
): Promise<RecordRef | undefined> {
  let first: RecordRef | undefined;
  for await (const key of rule.keys ? await scope.keys('erase.keys', rule.keys) : everyKey(store, rule.record.record)) {
    await eraser.begin(rule.record, key, event, first ? undefined : event);
    first ??= { record: rule.record.record, key, crm_id: null };
  }
  return first;
}

async function* everyKey(store: Store, record: string): AsyncGenerator<string> {
  for await (const { data } of everyRow((after) => store.records.page(store.db, record, after, PAGE_SIZE)))
    if (data.key) yield data.key;
}
