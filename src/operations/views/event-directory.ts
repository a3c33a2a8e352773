import type { WorkflowExecutionDescription } from '@temporalio/client';
import { executionInfoFromRaw } from '@temporalio/client/lib/helpers.js';
import { decodeArrayFromPayloads } from '@temporalio/common/lib/internal-non-workflow/index.js';
import { z } from 'zod';
import { Refusal } from '../../base/http/refusal.js';
import { mapLimited } from '../../base/timing.js';
import type { LiveConfig } from '../../config/live.js';
import type { Envelope } from '../../core/events/envelope.js';
import { idempotencyKey, keyword, searchable } from '../../core/events/labels.js';
import type { Report } from '../../core/events/report.js';
import type { Progress } from '../../core/events/step.js';
import { type EventRuns, type Run, reportOf } from '../../pipeline/runs/runs.js';
import { countMarks, listMarks, type MarkFilter, marksOf } from '../../store/runs.js';
import type { Sql } from '../../store/schema.js';
import { type EventView, eventView, groupOf } from './event-view.js';
import { type EventFilter, visibilityQuery } from './visibility.js';

export interface Page<T> {
  items: T[];
  total: number;
  next: string | null;
}

const positionSchema = z.object({
  page: z.string().optional(),
  after: z.string().optional(),
  offset: z.int().min(0).optional(),
});
type Position = z.output<typeof positionSchema>;

/** An event, and where a listing goes on after it. */
type Listed = [event: EventView, position: Position];

const PAGE_SIZE = 200;
/** The most that Temporal gives. It limits visibility calls by their number, so a full scan takes big pages. */
const SCAN_PAGE_SIZE = 1000;

/** Lists and counts events, one for each however many runs it has had. Lists can lag a moment behind `find`. */
export class EventDirectory {
  private readonly retentionMs: number;

  constructor(
    private readonly runs: EventRuns,
    private readonly sql: Sql,
    private readonly config: LiveConfig,
  ) {
    this.retentionMs = config.current.retentionMs;
  }

  async find(key: string): Promise<(EventView & { envelope: Envelope }) | undefined> {
    const run = await this.runs.describe(key);
    if (run === undefined) return undefined;
    const event = eventView(run, await this.runs.isIgnored(run), this.retentionMs, await this.liveReport(run));
    const envelope = await this.runs.envelopeOf(run);
    return { ...event, provider_event_id: envelope.provider_event_id, envelope };
  }

  async list(filter: EventFilter, limit: number, cursor?: string): Promise<Page<EventView>> {
    const { items, next } = await this.page(filter, limit, cursor);
    // Where the page is all that there is, the total agrees with it even while things change.
    return { items, total: cursor === undefined && next === null ? items.length : await this.count(filter), next };
  }

  async page(filter: EventFilter, limit: number, cursor?: string): Promise<Omit<Page<EventView>, 'total'>> {
    const listed: Listed[] = [];
    for await (const one of this.scan(filter, PAGE_SIZE, parseCursor(cursor))) if (listed.push(one) > limit) break;
    const position = listed.length > limit ? listed[limit - 1]?.[1] : undefined;
    return {
      items: listed.slice(0, limit).map(([event]) => event),
      next: position ? Buffer.from(JSON.stringify(position)).toString('base64url') : null,
    };
  }

  /** Running events first, then the most recently ended. */
  async *all(filter: EventFilter): AsyncGenerator<EventView> {
    for await (const [event] of this.scan(filter, SCAN_PAGE_SIZE, {})) yield event;
  }

  async count(filter: EventFilter): Promise<number> {
    if (filter.q !== undefined || filter.group !== undefined) {
      let count = 0;
      for await (const _event of this.all(filter)) count++;
      return count;
    }
    if (filter.status === 'ignored') return countMarks(this.sql, this.marked(filter, 'ignored'));
    const { count } = await this.runs.client.workflow.count(visibilityQuery(filter, this.config.current));
    const hidden =
      filter.status === undefined ? this.marked(filter, 'superseded') : this.marked(filter, 'superseded', 'ignored');
    return Math.max(count - (await countMarks(this.sql, hidden)), 0);
  }

  private async *scan(filter: EventFilter, pageSize: number, from: Position): AsyncGenerator<Listed> {
    if (filter.status === 'ignored' && filter.q === undefined) return yield* this.scanIgnored(filter, from.offset ?? 0);
    const named = await this.named(filter);
    for (const [index, event] of named.entries()) {
      if (from.after === undefined && index >= (from.offset ?? 0)) yield [event, { offset: index + 1 }];
    }
    const { client } = this.runs;
    const { namespace, loadedDataConverter } = client.options;
    const query = visibilityQuery(filter, this.config.current);
    let { page, after } = from;
    do {
      const nextPageToken = Buffer.from(page ?? '', 'base64');
      const reply = await client.workflowService.listWorkflowExecutions({ namespace, query, pageSize, nextPageToken });
      const unseen = reply.executions.slice(reply.executions.findIndex((raw) => raw.execution?.runId === after) + 1);
      const keys = unseen.map((raw) => raw.execution?.workflowId ?? '');
      const marks = new Map((await marksOf(this.sql, keys)).map(({ run_id, mark }) => [run_id, mark]));
      for (const raw of unseen) {
        const mark = marks.get(raw.execution?.runId ?? '');
        if (mark === 'superseded' || named.some(({ key }) => key === raw.execution?.workflowId)) continue;
        const run = await executionInfoFromRaw(raw, loadedDataConverter, raw, namespace);
        const event = eventView(run, mark === 'ignored', this.retentionMs);

        if (matches(event, filter) && !(await this.wasReset(run))) yield [event, { page, after: run.runId }];
      }
      page = Buffer.from(reply.nextPageToken ?? []).toString('base64');
      after = undefined;
    } while (page);
  }

  /** The events whose key, or whose provider's ID, is the text searched for. */
  private async named(filter: EventFilter): Promise<EventView[]> {
    const { q } = filter;
    if (!q) return [];
    const events: EventView[] = [];
    for (const key of [keyword(q), ...[...this.config.current.sources.keys()].map((name) => idempotencyKey(name, q))]) {
      const run = await this.runs.describe(key);
      if (run) events.push(eventView(run, await this.runs.isIgnored(run), this.retentionMs));
    }
    return events.filter((event) => matches(event, filter));
  }

  private async *scanIgnored(filter: EventFilter, start: number): AsyncGenerator<Listed> {
    for (let offset = start; ; offset += PAGE_SIZE) {
      const marks = await listMarks(this.sql, this.marked(filter, 'ignored'), offset, PAGE_SIZE);
      const runs = await mapLimited(marks, 8, (mark) => this.runs.describe(mark.event, mark.run_id));
      for (const [index, run] of runs.entries())
        if (run) yield [eventView(run, true, this.retentionMs), { offset: offset + index + 1 }];
      if (marks.length < PAGE_SIZE) return;
    }
  }

  private marked(filter: EventFilter, ...marks: MarkFilter['marks']): MarkFilter {
    const status = filter.status === 'ignored' ? undefined : filter.status;
    return { ...filter, status, marks, closedAfter: Date.now() - this.retentionMs };
  }

  /** Resetting a running workflow terminates it, and the new run may sleep for long before it says so. */
  private async wasReset(run: Run): Promise<boolean> {
    if (run.status.name !== 'TERMINATED' || (await this.runs.describe(run.workflowId))?.runId === run.runId)
      return false;
    await this.runs.mark(run, 'superseded');
    return true;
  }

  /** The attempts of a retrying activity are in its heartbeat, and reach the memo only when it ends. */
  private async liveReport(run: WorkflowExecutionDescription): Promise<Report> {
    const payloads = run.raw.pendingActivities?.[0]?.heartbeatDetails?.payloads;
    const [progress] = await decodeArrayFromPayloads(this.runs.client.options.loadedDataConverter, payloads);
    return run.status.name === 'RUNNING' && progress ? (progress as Progress).report : reportOf(run);
  }
}

function matches(event: EventView, { status, source, type, category, group }: EventFilter): boolean {
  return (
    (status === undefined || status === event.status) &&
    (source === undefined || source === event.source) &&
    (type === undefined || type === searchable(event.type)) &&
    (category === undefined || category === event.error?.category) &&
    (group === undefined || group === groupOf(event))
  );
}

function parseCursor(cursor: string | undefined): Position {
  try {
    return cursor === undefined ? {} : positionSchema.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
  } catch {
    throw new Refusal(400, 'invalid_request', 'cursor: pass the "next" of an earlier reply, unchanged');
  }
}
