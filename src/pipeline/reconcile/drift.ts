import type { JsonObject } from '../../base/values/json.js';
import type { RecordConfig } from '../../core/config/config.js';
import type { Drift, DriftPage } from '../../core/jobs/reconcile.js';
import { readsBackAs } from '../../core/records/loose-match.js';
import { view } from '../../core/records/merge.js';
import { isLeased, type RecordRow } from '../../core/writes/write-state.js';
import { destinationLock, type Store } from '../../store/store.js';
import type { Writer } from '../writer/writer.js';

const PAGE_SIZE = 100;

/** Reads one page of records back from their destination, and has those that differ written again. */
export async function repairPage(
  store: Store,
  writer: Writer,
  record: RecordConfig,
  after: string,
  dryRun: boolean,
): Promise<DriftPage> {
  const size = Math.min(PAGE_SIZE, writer.adapter.maxBatch);
  const page = await store.records.page(store.db, record.record, after, size);
  // A record that is being written is about to change on both sides.
  const rows = page.filter(
    (row) => row.data.key !== '' && view(row.data.state).existence !== 'unknown' && !isLeased(row, Date.now()),
  );
  const stored =
    rows.length === 0
      ? new Map<string, JsonObject>()
      : await writer.read(
          record,
          rows.map((row) => row.data.key),
        );
  const drifted = rows.flatMap((row) => {
    const drift = driftOf(record, row, stored.get(row.data.key));
    return drift ? [{ id: row.id, drift }] : [];
  });

  let repaired = 0;
  if (!dryRun && drifted.length > 0) {
    await store.locked(destinationLock(record.destination), (tx) =>
      store.records.askRewrite(
        tx,
        drifted.map(({ id }) => id),
        Date.now(),
      ),
    );
    const rewrites = drifted.map(async ({ drift }) => {
      const outcome = await writer.rewrite(record, drift.key);
      if (outcome.kind === 'merged') repaired++;
      else
        drift.error =
          outcome.kind === 'failed' ? outcome.error.message.slice(0, 300) : `the destination ${outcome.reason}`;
    });
    await Promise.all(rewrites);
  }
  const next = page.length === size ? page.at(-1)?.id : undefined;
  return { checked: rows.length, drifted: drifted.length, repaired, examples: drifted.map(({ drift }) => drift), next };
}

function driftOf(
  { record, fieldNames }: RecordConfig,
  { data }: RecordRow,
  stored: JsonObject | undefined,
): Drift | undefined {
  const held = view(data.state);
  const found = (problem: Drift['problem'], fields: string[] = []): Drift => ({
    record,
    key: data.key,
    problem,
    fields,
  });
  if (held.existence === 'deleted') return stored && found('not deleted');
  if (stored === undefined) return found('missing');
  const differing = Object.entries(held.fields).filter(
    ([name, value]) => fieldNames.includes(name) && !readsBackAs(value, stored[name]),
  );
  return differing.length > 0
    ? found(
        'differs',
        differing.map(([name]) => name),
      )
    : undefined;
}
