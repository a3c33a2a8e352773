import { setTimeout as sleep } from 'node:timers/promises';
import { recordLabels, searchable } from '../../core/events/labels.js';
import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.js';
import { EVENT_WORKFLOW } from '../../core/events/step.js';
import { type Erasure, type ErasureRound, erasureId } from '../../core/jobs/erasure.js';
import { listActions } from '../../store/audit.js';
import { inChunks } from '../../store/pages.js';
import type { Store } from '../../store/store.js';
import { type EventRuns, type Run, unlessNotFound } from '../runs/runs.js';

const EVENTS_A_ROUND = 200;
const KEYS_A_QUERY = 20;
const LOOK_EVERY_MS = 500;
/** Longer than an ordinary event takes, so that a busy installation does not report each erasure as waiting. */
const PATIENCE_MS = 5000;

/** Finds the events of one record in Temporal, and replaces those that have ended with runs that have no body. */
export class EventEraser {
  constructor(
    private readonly store: Store,
    private readonly runs: EventRuns,
    private readonly taskQueue: string,
  ) {}

  async round({ record, id, requestedBy }: Erasure): Promise<ErasureRound> {
    const round: ErasureRound = { erased: 0, pending: 0 };
    const keys = await this.store.records.keysOf(this.store.db, id);
    if (keys.length === 0) return round;
    round.pending = await this.countUnlabelled(erasureId(id));
    const seen = new Set<string>();
    for await (const { workflowId, runId } of this.runsOf(record, keys)) {
      // Lists lag, also behind a deletion.
      const [run, latest] = [await this.runs.describe(workflowId, runId), await this.runs.describe(workflowId)];
      if (run === undefined || latest === undefined || seen.has(workflowId)) continue;
      seen.add(workflowId);
      if (latest.status.name === 'RUNNING') round.pending++;
      else await this.eraseRun(run, latest).then(() => round.erased++);
      if (seen.size === EVENTS_A_ROUND) break;
    }
    // The event that asked for this has no label until its pass has ended.
    const request =
      requestedBy === undefined || seen.has(requestedBy) ? undefined : await this.runs.describe(requestedBy);
    if (request?.status.name === 'RUNNING') round.pending++;
    else if (request && !(await this.runs.envelopeOf(request)).erased)
      await this.eraseRun(request, request).then(() => round.erased++);
    return round;
  }

  private async *runsOf(record: string, keys: string[]): AsyncGenerator<Run> {
    for (const some of inChunks(keys, KEYS_A_QUERY)) {
      const labels = some.flatMap((key) => recordLabels(record, key)).map((label) => `'${label}'`);
      yield* this.runs.client.workflow.list({ query: `${SEARCH_ATTRIBUTES.record.name} IN (${labels})` });
    }
  }

  /** Events from before the erasure that no worker has mapped yet. Any of them may be this record's. */
  private async countUnlabelled(workflowId: string): Promise<number> {
    const { workflow } = this.runs.client;
    const { runId, startTime } = await workflow.getHandle(workflowId).describe();
    // Lists lag, in a burst by many seconds. One that has the erasure itself has caught up with what came before.
    while ((await workflow.count(`WorkflowId = '${workflowId}' AND RunId = '${runId}'`)).count === 0)
      await sleep(LOOK_EVERY_MS);
    // A second request joins the erasure that is running.
    const [request] = await listActions(this.store, 1, workflowId);
    const askedAt = new Date(Math.max(startTime.getTime(), request ? Date.parse(request.at) : 0));
    const { status, record } = SEARCH_ATTRIBUTES;
    const query = [
      `WorkflowType = '${EVENT_WORKFLOW}' AND ExecutionStatus = 'Running' AND StartTime <= '${askedAt.toISOString()}'`,
      `${status.name} IN ('queued', 'processing') AND ${record.name} IS NULL`,
    ].join(' AND ');
    for (const giveUpAt = Date.now() + PATIENCE_MS; ; await sleep(LOOK_EVERY_MS)) {
      const { count } = await workflow.count(query);
      if (count === 0 || Date.now() > giveUpAt) return count;
    }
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
    for (const table of ['hw_bodies', 'hw_passes', 'hw_runs', 'hw_waiters'] as const)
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
