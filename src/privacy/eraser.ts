import { sql } from 'kysely';
import type { RecordConfig } from '../config/config.js';
import { Ledger } from '../conversions/ledger.js';
import { recordLabels, searchable } from '../events/labels.js';
import { type EventRuns, type Run, unlessNotFound } from '../events/runs.js';
import { EVENT_WORKFLOW } from '../events/step.js';
import { erase } from '../records/merge.js';
import { recordAction } from '../store/audit.js';
import { blankRow } from '../store/records.js';
import { destinationLock, type Store } from '../store/store.js';
import { SEARCH_ATTRIBUTES } from '../temporal/search-attributes.js';
import { instantFromMs } from '../values/instant.js';
import { ERASE_WORKFLOW, type Erasure, type ErasureRound, erasureId } from './erasure.js';

const EVENTS_A_ROUND = 200;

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

  async eraseEvents({ record, id, requestedBy }: Erasure): Promise<ErasureRound> {
    const round: ErasureRound = { erased: 0, pending: 0 };
    const key = (await this.store.records.load(this.store.db, [id])).get(id)?.data.key;
    if (!key) return round;
    const labels = recordLabels(record, key).map((label) => `'${label}'`);
    const seen = new Set<string>();
    for await (const { workflowId, runId } of this.runs.client.workflow.list({
      query: `${SEARCH_ATTRIBUTES.record.name} IN (${labels})`,
    })) {
      // Lists lag, also behind a deletion.
      const [run, latest] = [await this.runs.describe(workflowId, runId), await this.runs.describe(workflowId)];
      if (run === undefined || latest === undefined || seen.has(workflowId)) continue;
      seen.add(workflowId);
      if (latest.status.name === 'RUNNING') round.pending++;
      else await this.eraseRun(run, latest).then(() => round.erased++);
      if (round.erased + round.pending === EVENTS_A_ROUND) break;
    }
    // The event that asked for this has no label until its pass has ended.
    const request =
      requestedBy === undefined || seen.has(requestedBy) ? undefined : await this.runs.describe(requestedBy);
    if (request?.status.name === 'RUNNING') round.pending++;
    else if (request && !(await this.runs.envelopeOf(request)).erased)
      await this.eraseRun(request, request).then(() => round.erased++);
    return round;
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
      if ((row.lease_until ?? 0) > Date.now() || row.rewrite_at !== null)
        throw new Error('The record is being written. Erasing it will be tried again.');
      const data = { key: '', state: erase(row.data.state, instantFromMs(Date.now())), linked: {} };
      await store.records.save(tx, [{ ...row, data, lease_id: null, lease_until: null }]);
      await store.records.saveParents(tx, new Map([[row.id, []]]));
    });
    if (store.dialect === 'sqlite') await sql`pragma wal_checkpoint(truncate)`.execute(store.db);
  }

  /** A run with no body takes the event's place first, so that at no moment would a repeat be accepted as new. */
  private async eraseRun(run: Run, latest: Run): Promise<void> {
    const { client } = this.runs;
    const { workflowId, runId } = run;
    const {
      raw_body_base64: _inline,
      raw_body_ref: _stored,
      context: _context,
      ...header
    } = await this.runs.envelopeOf(latest);
    if (!header.erased) {
      const external_object = { type: header.external_object.type, id: null, customer_id: null };
      await client.workflow.start(EVENT_WORKFLOW, {
        workflowId,
        taskQueue: this.taskQueue,
        args: [{ ...header, external_object, delivery: { ...header.delivery, source_ip: null }, erased: true }],
        typedSearchAttributes: [
          { key: SEARCH_ATTRIBUTES.source, value: header.source },
          { key: SEARCH_ATTRIBUTES.type, value: searchable(header.event_type) },
          { key: SEARCH_ATTRIBUTES.status, value: 'queued' },
        ],
      });
    }
    const { db, keyring } = this.store;
    for (const table of ['hw_bodies', 'hw_runs', 'hw_waiters'] as const)
      await db.deleteFrom(table).where('event', '=', workflowId).execute();
    await db
      .updateTable('hw_actions')
      .set({ data: keyring.pack(null) })
      .where('target', '=', workflowId)
      .execute();
    // A run that failed before it named a record has the payload too, but no label.
    const earlier = new Set([runId, latest.runId]);
    if (!/['\\]/.test(workflowId))
      for await (const one of client.workflow.list({ query: `WorkflowId = '${workflowId}'` })) earlier.add(one.runId);
    earlier.delete((await this.runs.describe(workflowId))?.runId ?? '');
    for (const id of earlier) {
      const request = { namespace: client.options.namespace, workflowExecution: { workflowId, runId: id } };
      if (await this.runs.describe(workflowId, id))
        await client.workflowService.deleteWorkflowExecution(request).catch(unlessNotFound);
    }
  }
}
