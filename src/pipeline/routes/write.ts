import { jitter } from '../../base/timing.js';
import { digestOf } from '../../base/values/digest.js';
import type { RecordConfig, RecordWrite } from '../../core/config/config.js';
import { eventError, failuresIn, type RouteOutcome } from '../../core/events/outcome.js';
import { AMBIGUOUS_MATCH, type EventError } from '../../core/events/report.js';
import { mapChange } from '../../core/mapping/mapping.js';
import { mappingFailure, type Scope } from '../../core/mapping/scope.js';
import { recordId } from '../../core/records/row.js';
import type { Change } from '../../core/records/state.js';
import { ProviderApiError } from '../../providers/shared/api.js';
import { settleBusinessKey } from '../../store/business-keys.js';
import { addWaiter, destinationTopic, replayTopic } from '../../store/waiters.js';
import { wholeBody } from '../bodies/event-body.js';
import type { WriteOutcome } from '../writer/queue.js';
import type { Writer } from '../writer/writer.js';
import type { RouteContext, RouteStep } from './pass.js';

export const writeRecord: RouteStep = async (pass) => {
  const { scope, record, change, membership } = pass;
  const { write } = scope.route;
  const changes = [...(change ? [change] : []), ...(membership ?? [])];
  if (!write || !record || changes.length === 0) return undefined;
  return new RecordDelivery(scope, write, record.key, pass).deliver(changes, pass.businessKey);
};

/** After a failure that may pass: another attempt, or with none left, a dead letter. */
export function retryOf(
  { writers, progress }: RouteContext,
  record: RecordConfig,
  error: EventError,
  retryAfterMs = 0,
): RouteOutcome {
  const delayMs = writers.get(record.destination)?.config.retryDelaysMs[failuresIn(progress.report)];
  if (delayMs === undefined) return { kind: 'failed', error };
  return { kind: 'retry', error, delayMs: Math.max(jitter(delayMs), retryAfterMs) };
}

export function failureOf(context: RouteContext, write: RecordWrite, error: unknown): RouteOutcome {
  if (!(error instanceof ProviderApiError)) return mappingFailure(error);
  return retryOf(context, write.record, eventError('provider_api', error.message, error.details.httpStatus));
}

/** One attempt to write one route's change, and what its result means for the event. */
class RecordDelivery {
  private readonly writer: Writer;
  /** Undefined on the last attempt. */
  private readonly nextDelayMs: number | undefined;
  private readonly warnings: string[] = [];

  constructor(
    private readonly scope: Scope,
    private readonly write: RecordWrite,
    private readonly key: string,
    private readonly context: RouteContext,
  ) {
    this.writer = context.writers.get(write.record.destination) as Writer;
    this.nextDelayMs = this.writer.config.retryDelaysMs[failuresIn(context.progress.report)];
  }

  async deliver(changes: Change[], businessKey: string | undefined): Promise<RouteOutcome> {
    const { store, event, source } = this.context;
    let outcome: RouteOutcome;
    try {
      let written = await this.submit(
        changes,
        source.refetch !== undefined && !this.scope.route.each && !event.imported,
      );
      if (written.kind === 'merged' && written.verdict === 'disputed')
        written = await this.submit([...changes, ...(await this.refetch())], false);
      outcome = await this.outcomeOf(written);
    } catch (error) {
      outcome = failureOf(this.context, this.write, error);
    }
    if (businessKey && outcome.kind !== 'retry' && outcome.kind !== 'wait') {
      // After a failure the key is free again, unless one of its writes may have landed. Then only this event's replay has it.
      const spent = outcome.kind !== 'failed' || (await this.mayHaveLanded());
      if ((await settleBusinessKey(store, businessKey, event.idempotency_key, spent)) > 0) this.context.onFollowUp();
    }
    return outcome;
  }

  private async mayHaveLanded(): Promise<boolean> {
    const { store, event } = this.context;
    const id = recordId(this.write.record.record, this.key);
    const rows = await store.records.loadGroups(store.db, [id]);
    return (rows.find(id) && rows.home(id).data.doubt?.events.includes(event.idempotency_key)) ?? false;
  }

  private submit(changes: Change[], canRefetch: boolean): Promise<WriteOutcome> {
    const idempotencyKey = digestOf([this.context.event.idempotency_key, this.scope.route.id, this.key]);
    return this.writer.write(
      this.write.record,
      this.key,
      { changes, idempotencyKey, canRefetch },
      this.nextDelayMs === undefined,
    );
  }

  private async refetch(): Promise<Change[]> {
    const { source, body, event } = this.context;
    const fetchedAtMs = Date.now();
    const current = await source.refetch?.(await wholeBody(body)).catch((error: unknown) => {
      // A key may be restricted on purpose. That leaves the event no worse off than with no key.
      if (!(error instanceof ProviderApiError && error.details.httpStatus === 403)) throw error;
      this.warnings.push(`Events with the same time disagree, and were merged by rank. ${error.message}.`);
      return undefined;
    });
    if (current === undefined) return [];
    const change = await mapChange(this.scope.with({ body: current }), this.write, event);
    return [{ ...change, stamp: { ...change.stamp, fetchedAtMs }, isRemembered: this.write.record.isAwaitedUntil }];
  }

  private async outcomeOf(written: WriteOutcome): Promise<RouteOutcome> {
    const { store, event } = this.context;
    const { destination, record: name } = this.write.record;
    if (written.kind === 'merged') {
      const record = { record: name, key: this.key, crm_id: written.crmId ?? null };
      const warnings = this.warnings.length > 0 ? [...this.warnings, ...(written.warnings ?? [])] : written.warnings;
      return written.verdict === 'applied'
        ? { kind: 'applied', record, warnings, placed: written.placed }
        : { kind: 'skipped', reason: written.verdict, record, warnings };
    }
    if (written.kind === 'blocked') {
      if (!this.context.progress.isInline)
        await addWaiter(store.db, destinationTopic(destination), event.idempotency_key);
      return { kind: 'wait', status: 'queued', reason: `the destination ${destination} ${written.reason}` };
    }
    const { kind, message, details } = written.error;
    const error = eventError(details.category, message, details.httpStatus);
    if (details.category === AMBIGUOUS_MATCH)
      await addWaiter(store.db, replayTopic(recordId(name, this.key)), event.idempotency_key);
    return kind === 'refused'
      ? { kind: 'failed', error }
      : retryOf(this.context, this.write.record, error, details.retryAfterMs);
  }
}
