import { sql } from 'kysely';
import { instantFromMs } from '../../base/values/instant.js';
import type { RecordConfig } from '../../core/config/config.js';
import { ERASE_WORKFLOW, type Erasure, type ErasureRound, erasureId } from '../../core/jobs/erasure.js';
import { erase } from '../../core/records/merge.js';
import { isLeased, isRewriteOwed } from '../../core/writes/write-state.js';
import { recordAction } from '../../store/audit.js';
import { blankRow } from '../../store/records.js';
import { destinationLock, type Store } from '../../store/store.js';
import { Ledger } from '../conversions/ledger.js';
import type { EventRuns } from '../runs/runs.js';
import { EventEraser } from './event-eraser.js';

/** Removes what Hookwell holds about one record. It leaves the destination alone. */
export class Eraser {
  constructor(
    private readonly store: Store,
    private readonly runs: EventRuns,
    private readonly taskQueue: string,
  ) {}

  /** Returns the ID of the workflow that does it. */
  async begin(
    { record, destination }: RecordConfig,
    key: string,
    actor: string,
    requestedBy?: string,
  ): Promise<string> {
    const { store } = this;
    const blank = blankRow(record, key);
    // The row holds the key for the workflow, until that is done.
    await store.locked(destinationLock(destination), async (tx) => {
      const row = (await store.records.find(tx, record, key)) ?? blank;
      await store.records.save(tx, [{ ...row, data: { ...row.data, key } }]);
    });
    const workflowId = erasureId(blank.id);
    const erasure: Erasure = { record, destination, id: blank.id, requestedBy };
    await this.runs.client.workflow.start(ERASE_WORKFLOW, {
      workflowId,
      workflowIdConflictPolicy: 'USE_EXISTING',
      taskQueue: this.taskQueue,
      args: [erasure],
      staticSummary: `Erase one ${record}`,
    });
    await recordAction(store, { actor, action: 'erase', target: workflowId, note: record });
    return workflowId;
  }

  eraseEvents(erasure: Erasure): Promise<ErasureRound> {
    return new EventEraser(this.store, this.runs, this.taskQueue).round(erasure);
  }

  /** Keeps the tombstone, and a mark below which no late event or poll brings a value back. */
  async eraseValues(erasure: Erasure): Promise<void> {
    const { store } = this;
    const key = (await store.records.load(store.db, [erasure.id])).get(erasure.id)?.data.key;
    if (key) await new Ledger(store).forgetFacts(erasure.record, key);
    await store.locked(destinationLock(erasure.destination), async (tx) => {
      const row = (await store.records.load(tx, [erasure.id])).get(erasure.id);
      if (row === undefined) return;
      // A rewrite that is owed needs the key and the values, to undo a write that lands late.
      if (isLeased(row, Date.now()) || isRewriteOwed(row))
        throw new Error('The record is being written. Erasing it will be tried again.');
      const data = { key: '', state: erase(row.data.state, instantFromMs(Date.now())), linked: {} };
      await store.records.save(tx, [{ ...row, data, lease_id: null, lease_until: null }]);
      await store.records.saveParents(tx, new Map([[row.id, []]]));
    });
    if (store.dialect === 'sqlite') await sql`pragma wal_checkpoint(truncate)`.execute(store.db);
  }
}
