import type { WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { PARENT_MISSING } from '../../core/events/report.js';
import type { Rows } from '../../core/groups/rows.js';
import { hasRecord, placementOf, type RecordRow, withData, withPlacement } from '../../core/records/row.js';
import { type Parents, parentId } from '../../core/writes/links.js';
import { afterWrite } from '../../core/writes/plan.js';
import { learnFrom } from '../../core/writes/refusals.js';
import { confirmed, failed, leaseLost, released, rewriteOwed, settlesAtMs } from '../../core/writes/write-state.js';
import { saveGroups } from '../../store/groups.js';
import type { Sql } from '../../store/schema.js';
import { noteWithdrawal } from '../../store/settings.js';
import type { WriteOutcome } from './queue.js';
import type { Sent } from './send.js';
import type { BatchContext, Fate, Work } from './work.js';

export interface Result {
  /** False when the work ended before its write. */
  wasSent: boolean;
  /** Undefined asks for another round. */
  result: Sent;
}

type Accepted = Extract<WriteResult, { ok: true }>;

/** Each round learns something, so this many mean that the destination contradicts itself. */
const MAX_ROUNDS = 12;

/** Puts the ends of a batch's work into the rows of one transaction. */
export class Ending {
  private readonly parentsByChild = new Map<string, string[]>();
  private hasWithdrawn = false;

  constructor(
    private readonly context: BatchContext,
    private readonly rows: Rows,
    private readonly parents: Parents,
    private readonly claimedAtMs: number,
    private readonly nowMs: number,
  ) {}

  end(work: Work, { wasSent, result }: Result, leaseId: string, blockedBy: string | undefined): Fate {
    const { rows, nowMs } = this;
    const { settleMs } = this.context.destination;
    const { id, plan, bundle, isRewrite } = work;
    for (const twin of work.twinIds.flatMap((one) => rows.find(one) ?? []))
      if (twin.lease_id === leaseId) rows.put(released(twin, twin.data.doubt));
    if (rows.home(id).lease_id !== leaseId) {
      if (wasSent) rows.put(leaseLost(rows.home(id), plan.attempt, result?.ok ? nowMs : nowMs + settleMs));
      return 'again';
    }
    const home = rows.put(released(rows.home(id), work.doubt));
    if (result?.ok) return this.accept(work, result, wasSent);

    const error = result && wasSent ? learnFrom(plan, result.error, this.context.adapter.finder) : result?.error;
    const isShared = bundle.entries.length > 1;
    const attempt = wasSent ? plan.attempt : undefined;
    if (error === undefined && (result || !wasSent)) {
      // Nothing went wrong that the next round will not put right.
      const marked = result?.error.details.isMissing ? withPlacement(home, { state: 'lost' }) : home;
      rows.put(
        result?.error.details.mayHaveLanded
          ? failed(marked, attempt, { error: result.error, isRewrite: false, isShared }, nowMs, settleMs)
          : marked,
      );
      return ++work.notes.rounds < MAX_ROUNDS ? 'again' : this.giveUp(work);
    }
    rows.put(failed(home, attempt, { error, isRewrite, isShared }, nowMs, settleMs));
    if (error === undefined || error.kind === 'throttled') return 'again';
    if (error.details.category === PARENT_MISSING) this.lookForParents(work);
    if (error.kind === 'refused' && isShared) return 'split';
    return bundle.entries.map(() =>
      error.kind !== 'refused' && blockedBy ? { kind: 'blocked', reason: blockedBy } : { kind: 'failed', error },
    );
  }

  /** The destination is as the plan would have it, so the work's changes are merged. */
  accept(work: Work, result: Accepted | undefined, wasSent = false): WriteOutcome[] {
    const { rows } = this;
    const { id, plan, fold, isRewrite } = work;
    const keepsIds = !wasSent || !this.context.adapter.finder?.writesByKey;
    const written = afterWrite(rows.home(id), plan, result ?? {}, keepsIds);
    // A look-up that found nothing to undo answers a doubt as well as a write would.
    const home = confirmed(written, plan.attempt, {
      beganAtMs: this.claimedAtMs,
      isRewrite,
      wasSent: wasSent || (result !== undefined && isRewrite),
    });
    rows.put(this.withFollowUp(home, work));
    rows.put(withData(rows.get(id), { state: fold.state }));
    this.hasWithdrawn ||= fold.hasWithdrawn;

    if (plan.action === 'delete') for (const along of work.takenAlong ?? []) this.lose(along);
    if (
      plan.links.watched.length > 0 ||
      Object.keys({ ...fold.before.parents, ...plan.subject.home.data.linked }).length > 0
    )
      this.parentsByChild.set(
        home.id,
        plan.links.watched.map(({ link }) => parentId(link)),
      );

    const leftOut = result?.leftOut?.length ? [`The record has no place for ${result.leftOut.join(', ')} yet.`] : [];
    const { unmergeable } = placementOf(home);
    const warnings = [
      ...plan.warnings,
      ...leftOut,
      ...(unmergeable && work.twinIds.length > 0 ? [`The duplicates were not merged. ${unmergeable}`] : []),
    ];
    const isNews =
      wasSent && !isRewrite && (plan.action === 'create' || placementOf(home).generation !== work.generation);
    return fold.verdicts.map((verdict) => ({
      kind: 'merged',
      verdict:
        verdict === 'disputed' || verdict === 'stale'
          ? verdict
          : plan.action === 'no match'
            ? 'no match'
            : isNews
              ? 'applied'
              : verdict,
      crmId: hasRecord(home) ? home.data.crmId : undefined,
      warnings: warnings.length > 0 ? warnings : undefined,
    }));
  }

  /** Returns whether events or records have become due. */
  async save(tx: Sql): Promise<boolean> {
    const { store } = this.context;
    await store.records.saveParents(tx, this.parentsByChild);
    if (this.hasWithdrawn) await noteWithdrawal(tx);
    return saveGroups(store, tx, this.rows, this.nowMs);
  }

  private withFollowUp(home: RecordRow, { plan }: Work): RecordRow {
    // A parent came, came back or moved during this write.
    const isOutdated = plan.links.watched.some(({ link, at }) => this.parents.find(link)?.at !== at);
    if (isOutdated || placementOf(home).state === 'lost') return rewriteOwed(home, this.nowMs);
    return plan.isKeyDeferred ? rewriteOwed(home, settlesAtMs(home)) : home;
  }

  /** Somebody may have deleted or merged a parent in the destination. It is looked for, and made again if need be. */
  private lookForParents({ plan }: Work): void {
    for (const { link } of plan.links.watched) if (this.rows.find(parentId(link))) this.lose(parentId(link));
  }

  private lose(id: string): void {
    const home = this.rows.home(id);
    if (hasRecord(home) && this.context.adapter.finder)
      this.rows.put(rewriteOwed(withPlacement(home, { state: 'lost' }), this.nowMs));
  }

  private giveUp(work: Work): WriteOutcome[] {
    const message = `The destination's answers about this record did not agree in ${MAX_ROUNDS} rounds.`;
    const error = new WriteError('transient', message, { category: 'unconfirmed' });
    const failure = { error, isRewrite: work.isRewrite, isShared: false };
    this.rows.put(failed(this.rows.home(work.id), undefined, failure, this.nowMs, this.context.destination.settleMs));
    return work.bundle.entries.map(() => ({ kind: 'failed', error }));
  }
}
