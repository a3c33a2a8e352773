import type { JsonObject } from '../../base/values/json.js';
import type { Found } from '../../core/adapters/destination.js';
import type { RecordConfig } from '../../core/config/config.js';
import { comparable } from '../../core/groups/match-values.js';
import { viewOfAll } from '../../core/groups/view.js';
import type { Drift, DriftPage } from '../../core/jobs/reconcile.js';
import { readsBackAs } from '../../core/records/loose-match.js';
import { hasRecord, placementOf, type RecordRow, withPlacement } from '../../core/records/row.js';
import { historyOf, isBlank, type RecordView } from '../../core/records/state.js';
import { isLeased, rewriteOwed, sentValues } from '../../core/writes/write-state.js';
import { destinationLock, type Store } from '../../store/store.js';
import type { Writer } from '../writer/writer.js';

const PAGE_SIZE = 100;

type Stored = Pick<Found, 'fields' | 'secondary'>;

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
  const rows = await store.records.loadGroups(
    store.db,
    page.map(({ id }) => id),
  );
  const viewOf = (home: RecordRow): RecordView => viewOfAll(rows.housemates(home.id));
  // A record that is being written is about to change on both sides.
  const homes = page
    .map(({ id }) => rows.get(id))
    .filter(({ data }) => data.key !== '' && data.home === undefined)
    .filter((home) => viewOf(home).existence !== 'unknown' && !isLeased(home, Date.now()));
  const stored = await readBack(writer, record, homes);
  const drifted = homes.flatMap((home) => {
    const drift = driftOf(record, home, rows.housemates(home.id), stored.get(home.id));
    return drift ? [{ id: home.id, drift }] : [];
  });

  let repaired = 0;
  if (!dryRun && drifted.length > 0) {
    await store.locked(destinationLock(record.destination), async (tx) => {
      const current = await store.records.loadGroups(
        tx,
        drifted.map(({ id }) => id),
      );
      for (const { id, drift } of drifted)
        current.put(owingRepair(current.home(id), drift, writer.adapter.finder !== undefined));
      await store.records.save(tx, current.changed);
    });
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
  return {
    checked: homes.length,
    drifted: drifted.length,
    repaired,
    examples: drifted.map(({ drift }) => drift),
    next,
  };
}

/** By the home's row ID. */
function readBack(writer: Writer, record: RecordConfig, homes: RecordRow[]): Promise<Map<string, Stored>> {
  if (homes.length === 0) return Promise.resolve(new Map());
  const { adapter } = writer;
  const keyOf = (home: RecordRow): string => placementOf(home).key ?? home.data.key;
  return writer.reading(async (call) => {
    const ids = homes.flatMap(({ data }) => data.crmId ?? []);
    const byId = ids.length > 0 ? await adapter.finder?.byId(record, ids, record.fieldNames, call) : undefined;
    const keys = homes.filter(({ data }) => !byId?.has(data.crmId ?? '')).map(keyOf);
    const byKey = keys.length > 0 ? await adapter.read?.(record, keys, record.fieldNames, call) : undefined;
    const asStored = (fields: JsonObject | undefined): Stored | undefined => fields && { fields };
    return new Map(
      homes.flatMap((home) => {
        const stored = byId?.get(home.data.crmId ?? '') ?? asStored(byKey?.get(keyOf(home)));
        return stored ? [[home.id, stored] as const] : [];
      }),
    );
  });
}

function driftOf(
  config: RecordConfig,
  home: RecordRow,
  keys: RecordRow[],
  stored: Stored | undefined,
): Drift | undefined {
  const { record, fieldNames, policies, create, onDelete, rollups } = config;
  const { state, origin, written, withheld = {}, generation } = placementOf(home);
  const held = viewOfAll(keys);
  // An empty roll-up leaves alone what an adopted record had.
  const isGiven = (name: string): boolean =>
    (rollups.has(name) && origin !== 'adopted') || keys.some((row) => historyOf(row.data.state).given.includes(name));
  const found = (problem: Drift['problem'], fields: string[] = []): Drift => ({
    record,
    key: home.data.key,
    problem,
    fields,
  });
  if (held.existence === 'deleted') {
    const wasNeverOurs =
      origin === 'adopted' || (origin === undefined && generation === 0 && home.data.placement !== undefined);
    const isKept = state === 'kept' || (onDelete === undefined ? wasNeverOurs : onDelete === 'keep');
    return stored && !isKept ? found('not deleted') : undefined;
  }
  if (stored === undefined) return create ? found('missing') : undefined;
  const differing = Object.entries(written).filter(([name, value]) => {
    // These are other people's to change.
    const isTheirs =
      ['fill', 'onCreate'].includes(policies.get(name) ?? '') || isBlank(held.fields[name]) !== isBlank(value);
    const isSecondary = stored.secondary?.[name]?.some((one) => one.toLowerCase() === comparable(name, value)?.value);
    const isOpen = Object.hasOwn(withheld, name) || (isBlank(value) && !isGiven(name));
    return (
      fieldNames.includes(name) && !isTheirs && !isSecondary && !isOpen && !readsBackAs(value, stored.fields[name])
    );
  });
  return differing.length > 0
    ? found(
        'differs',
        differing.map(([name]) => name),
      )
    : undefined;
}

function owingRepair(home: RecordRow, { problem, fields }: Drift, canFind: boolean): RecordRow {
  const { written } = placementOf(home);
  const unsure = problem === 'differs' ? Object.fromEntries(fields.map((name) => [name, true])) : written;
  const isLost = problem === 'missing' && canFind && hasRecord(home);
  // A rewrite that is already set for later stays so, since it waits for a write of unknown outcome.
  return rewriteOwed(
    isLost ? withPlacement(home, { state: 'lost' }) : home,
    home.rewrite_at ?? Date.now(),
    sentValues(unsure),
  );
}
