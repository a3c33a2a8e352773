import { type Client, WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import type { SourceConfig } from '../../core/config/config.js';
import type { Envelope, EventHeader } from '../../core/events/envelope.js';
import { type Arrival, headerOf } from '../../core/events/header.js';
import { searchable, summaryOf } from '../../core/events/labels.js';
import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.js';
import { EVENT_WORKFLOW } from '../../core/events/step.js';
import type { BodyTable } from '../../store/bodies.js';
import { BACKGROUND } from '../../temporal/priority.js';

export interface Accepted {
  key: string;
  /** `conflict` is a repeat whose fingerprint differs from that of the first delivery. */
  result: 'new' | 'repeat' | 'conflict';
}

/**
 * An eager start saves a round trip and a write, but makes the server finish this event before it acknowledges the
 * next. With more starts than this under way there is a burst, and acknowledging comes first.
 */
const MAX_EAGER_STARTS = 12;

/** Hands events to Temporal, which refuses a second workflow with the same ID whether the first is running or done. */
export class Intake {
  /** The starts that are under way, by key and fingerprint. */
  private readonly starting = new Map<string, Promise<Accepted>>();
  /** A worker in this process shares the client's connection. */
  hasLocalWorker = false;

  constructor(
    private readonly client: Client,
    private readonly bodies: BodyTable,
    private readonly taskQueue: string,
  ) {}

  get isInBurst(): boolean {
    return this.starting.size > MAX_EAGER_STARTS;
  }

  /** Copies that arrive together share one start, and its failure too. */
  async accept(source: SourceConfig, event: ProviderEvent, arrival: Arrival): Promise<Accepted> {
    const header = headerOf(source, event, arrival);
    const id = JSON.stringify([header.idempotency_key, event.fingerprint]);
    const shared = this.starting.get(id);
    if (shared) return shared.then(({ key, result }) => ({ key, result: result === 'new' ? 'repeat' : result }));
    const own = this.hand(header, event, arrival).finally(() => this.starting.delete(id));
    this.starting.set(id, own);
    return own;
  }

  private async hand(header: EventHeader, event: ProviderEvent, arrival: Arrival): Promise<Accepted> {
    const key = header.idempotency_key;
    const allowedMs = arrival.deadlineMs - Date.now();
    let { deadlineMs } = arrival;
    try {
      const envelope: Envelope = { ...header, ...(await this.bodies.keep(key, event.body)) };
      // A body that was slow to store is started all the same, so that the sender's next try finds it done.
      if (envelope.raw_body_ref) deadlineMs = Date.now() + allowedMs;
      await this.client.withDeadline(deadlineMs, () =>
        this.start(envelope, { fingerprint: event.fingerprint, recoveredBy: arrival.recovery?.by }),
      );
      return { key, result: 'new' };
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      if (event.fingerprint === undefined) return { key, result: 'repeat' };
      const { memo } = await this.client.withDeadline(deadlineMs, () => this.client.workflow.getHandle(key).describe());
      return { key, result: (memo?.fingerprint ?? event.fingerprint) === event.fingerprint ? 'repeat' : 'conflict' };
    }
  }

  private start(envelope: Envelope, memo: Record<string, string | undefined>): Promise<unknown> {
    return this.client.workflow.start(EVENT_WORKFLOW, {
      workflowId: envelope.idempotency_key,
      workflowIdConflictPolicy: 'FAIL',
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      taskQueue: this.taskQueue,
      args: [envelope],
      staticSummary: summaryOf(envelope.source, envelope.event_type),
      requestEagerStart: this.hasLocalWorker && !envelope.recovered && !this.isInBurst,
      memo: Object.fromEntries(Object.entries(memo).filter(([, value]) => value)),
      priority: envelope.recovered && BACKGROUND,
      typedSearchAttributes: [
        { key: SEARCH_ATTRIBUTES.source, value: envelope.source },
        { key: SEARCH_ATTRIBUTES.type, value: searchable(envelope.event_type) },
        { key: SEARCH_ATTRIBUTES.status, value: 'queued' },
      ],
    });
  }
}
