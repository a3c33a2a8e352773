import { randomBytes } from 'node:crypto';
import { formatInstant } from '../../base/values/instant.js';
import type { WriteItem } from '../../core/adapters/destination.js';
import type { RecordConfig } from '../../core/config/config.js';
import { viewOfAll } from '../../core/groups/view.js';
import { placementOf, type RecordRow, withPlacement } from '../../core/records/row.js';
import { newest, view } from '../../core/records/state.js';
import { type Attempt, doubted, doubtLapsed, failed, leased, released } from '../../core/writes/write-state.js';
import { destinationLock } from '../../store/store.js';
import type { Lease } from './lease.js';
import { sendItems } from './send.js';
import type { BatchContext } from './work.js';

const CANDIDATES = 20;

/**
 * Whether the destination takes a write for some other record of the kind: a witness, which is given the key that it
 * has already. A read would not do, since a CRM under maintenance still answers those.
 */
export async function takesOtherWrites(context: BatchContext, record: RecordConfig, lease: Lease): Promise<boolean> {
  const { store, destination, adapter } = context;
  const lock = destinationLock(destination.name);
  const witness = await store.locked(lock, async (tx) => {
    const now = Date.now();
    const pages = [randomBytes(32).toString('hex'), ''].map((after) =>
      store.records.page(tx, record.record, after, CANDIDATES),
    );
    const rows = (await Promise.all(pages)).flat();
    const row = rows.map((one) => doubtLapsed(one, attemptOn(one), now)).find(isAtRest);
    if (row === undefined) return undefined;
    const untilMs = lease.untilMs(now);
    const held = leased(withPlacement(row, {}), { id: lease.id, untilMs });
    await store.records.save(tx, [doubted(held, attemptOn(row), untilMs + destination.settleMs)]);
    return row;
  });
  if (witness === undefined) return false;
  lease.recordIds.push(witness.id);
  const [result] = await sendItems(adapter, record, [itemFor(witness)], lease);
  await store.locked(lock, async (tx) => {
    const row = await store.records.find(tx, record.record, witness.data.key);
    if (row?.lease_id !== lease.id) return;
    const free = released(row, undefined);
    const failure = { error: result?.ok ? undefined : result?.error, isRewrite: false, isShared: false };
    await store.records.save(tx, [result?.ok ? free : failed(free, attemptOn(row), failure, Date.now(), destination)]);
  });
  return result?.ok === true;
}

function isAtRest(row: RecordRow): boolean {
  const { home, doubt, trouble, key } = row.data;
  const placement = placementOf(row);
  const isIdle = row.lease_id === null && row.rewrite_at === null && !doubt && !trouble;
  return (
    isIdle &&
    home === undefined &&
    key !== '' &&
    placement.state === 'present' &&
    !!placement.key &&
    row.data.state.alive.length > 0
  );
}

const attemptOn = (row: RecordRow): Attempt => ({
  view: viewOfAll([row]),
  key: placementOf(row).key,
  fields: {},
  events: [],
});

function itemFor(row: RecordRow): WriteItem {
  const key = placementOf(row).key as string;
  const { crmId, state } = row.data;
  return {
    key,
    operation: 'upsert',
    existing: { crmId, key, keyChange: 'set' },
    fields: {},
    snapshot: view(state).fields,
    changedAt: formatInstant(BigInt(newest(state).time)),
    links: [],
    idempotencyKey: row.id,
  };
}
