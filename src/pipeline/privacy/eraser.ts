import { sql } from 'kysely';
import { instantFromMs } from '../../base/values/instant.js';
import type { RecordConfig } from '../../core/config/config.js';
import { eraseGroup } from '../../core/groups/split.js';
import { ERASE_WORKFLOW, type Erasure, type ErasureRound, erasureId } from '../../core/jobs/erasure.js';
import { blankRow, recordId, withData } from '../../core/records/row.js';
import { isLeased, isRewriteOwed } from '../../core/writes/write-state.js';
import { recordAction } from '../../store/audit.js';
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

  /** Erases the record that this key is a part of, with all its keys. Returns the ID of the workflow that does it. */
  async begin(
    { record, destination }: RecordConfig,
    key: string,
    actor: string,
    requestedBy?: string,
  ): Promise<string> {
    const { store } = this;
    const id = recordId(record, key);
    // The row holds the key for the workflow, until that is done.
    await store.locked(destinationLock(destination), async (tx) => {
      const row = (await store.records.find(tx, record, key)) ?? blankRow(record, key);
      await store.records.save(tx, [withData(row, { key })]);
    });
    const workflowId = erasureId(id);
    const erasure: Erasure = { record, destination, id, requestedBy };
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
    const keys = await store.records.keysOf(store.db, erasure.id);
    if (keys.length > 0) await new Ledger(store).forgetFacts(erasure.record, keys);
    await store.locked(destinationLock(erasure.destination), async (tx) => {
      const rows = await store.records.loadGroups(tx, [erasure.id]);
      if (rows.find(erasure.id) === undefined) return;
      // A rewrite that is owed needs the key and the values, to undo a write that lands late.
      if (rows.homes(erasure.id).some((home) => isLeased(home, Date.now()) || isRewriteOwed(home)))
        throw new Error('The record is being written. Erasing it will be tried again.');
      eraseGroup(rows, erasure.id, instantFromMs(Date.now()));
      await store.records.save(tx, rows.changed);
      await store.records.saveMatches(tx, rows.changed);
      await store.records.saveParents(tx, new Map(rows.changed.map(({ id }) => [id, []])));
    });
    if (store.dialect === 'sqlite') await sql`pragma wal_checkpoint(truncate)`.execute(store.db);
  }
}
