import { digestOf } from '../../base/values/digest.js';
import { formatInstant } from '../../base/values/instant.js';
import type { LinkedParent, WriteItem } from '../../core/adapters/destination.js';
import type { DestinationConfig, RecordConfig } from '../../core/config/config.js';
import { type Fold, fold, sameView } from '../../core/records/fold.js';
import { newest, type ParentLink, view } from '../../core/records/merge.js';
import { type Admission, admit, leave, obstacle, recordOutcome } from '../../core/writes/gate.js';
import { fieldsToWrite, type LinkPlan, planLinks } from '../../core/writes/plan.js';
import {
  confirmed,
  failed,
  isInDoubt,
  isLeased,
  isRewriteDue,
  leased,
  leaseExpired,
  leaseLost,
  type RecordRow,
  rewriteOwed,
  unchanged,
} from '../../core/writes/write-state.js';
import { withGate } from '../../store/gates.js';
import { blankRow, recordId } from '../../store/records.js';
import type { Sql } from '../../store/schema.js';
import type { Store } from '../../store/store.js';
import { markDue, recordTopic } from '../../store/waiters.js';
import { Lease } from './lease.js';
import type { Group, WriteOutcome } from './queue.js';
import type { Sent } from './send.js';

export interface BatchContext {
  store: Store;
  destination: DestinationConfig;
  recordNamed(name: string): RecordConfig | undefined;
}

/** What becomes of a group: an outcome for each entry, or another turn in the queue. */
export type Fate = WriteOutcome[] | 'again' | 'leased elsewhere' | 'split';

interface Work {
  group: Group;
  /** As it was before this batch. */
  row: RecordRow;
  folded: Fold;
}

interface Write extends Work {
  item: WriteItem;
  links: LinkPlan;
  isRewrite: boolean;
}

/**
 * The two transactions around one call to the destination. `claim` merges in memory and leases the records that have
 * changed; `commit` stores the merge of those that the destination took.
 */
export class Batch {
  readonly lease: Lease;
  readonly fates = new Map<Group, Fate>();
  /** Events or records are due to be woken because of this batch. */
  hasFollowUp = false;
  private writes: Write[] = [];
  private claimedAtMs = 0;

  constructor(
    private readonly context: BatchContext,
    private readonly record: RecordConfig,
    private readonly groups: Group[],
  ) {
    this.lease = new Lease(context.store, context.destination);
  }

  get items(): WriteItem[] {
    return this.writes.map((write) => write.item);
  }

  /** Undefined when there is nothing to write. Stale and unchanged entries end here, whatever the gate says. */
  claim(): Promise<Admission | undefined> {
    const { store, destination } = this.context;
    return withGate(store, destination.name, async (gate, tx) => {
      const now = Date.now();
      this.claimedAtMs = now;
      const rows = await store.records.load(
        tx,
        this.groups.map(({ key }) => recordId(this.record.record, key)),
      );
      const save: RecordRow[] = [];
      const changed: Work[] = [];
      for (const group of this.groups) {
        const found = rows.get(recordId(this.record.record, group.key)) ?? blankRow(this.record.record, group.key);
        if (isLeased(found, now)) {
          this.fates.set(group, 'leased elsewhere');
          continue;
        }
        const row = leaseExpired(found, destination.settleMs);
        const work = { group, row, folded: fold(row.data.state, group.entries) };
        if (!sameView(work.folded.before, work.folded.after) || this.isRewrite(work)) {
          changed.push({ ...work, row: { ...row, data: { ...row.data, key: group.key } } });
        } else {
          save.push(unchanged(row, work.folded));
          this.fates.set(group, outcomes(work.folded, row.data.crmId));
        }
      }

      const untilMs = this.lease.untilMs(now);
      const admission = changed.length > 0 ? admit(gate, destination, this.lease.id, now, untilMs) : undefined;
      if (admission?.kind === 'go') {
        this.writes = await this.plan(tx, changed);
        this.lease.recordIds = changed.map(({ row }) => row.id);
        const lease = { id: this.lease.id, untilMs };
        save.push(...changed.map(({ row, folded }) => leased(row, folded, lease, destination.settleMs)));
      } else {
        for (const { group } of changed) {
          this.fates.set(group, admission?.kind === 'blocked' ? group.entries.map(() => admission) : 'again');
        }
      }
      await store.records.save(tx, save);
      return admission;
    });
  }

  commit(results: Sent[]): Promise<void> {
    const { store, destination } = this.context;
    return withGate(store, destination.name, async (gate, tx) => {
      const now = Date.now();
      const entries = this.writes.flatMap((write) => write.group.entries).filter((entry) => entry.changes.length > 0);
      const errors = results.flatMap((result) => (result ? [result.ok ? undefined : result.error] : []));
      leave(gate, destination, this.lease.id, now);
      recordOutcome(
        gate,
        destination,
        { errors, events: entries.length, lastAttempt: entries.some((e) => e.lastAttempt) },
        now,
      );
      const blockedBy = gate.open && obstacle(gate, destination, now);

      const awaited = this.writes.flatMap(watchedIds);
      const current = await store.records.load(tx, [...this.lease.recordIds, ...awaited]);
      const landed: string[] = [];
      const appeared: string[] = [];
      const parentsByChild = new Map<string, string[]>();
      const save = this.writes.map((write, index): RecordRow => {
        const result = results[index];
        const stored = current.get(write.row.id) ?? write.row;
        if (stored.lease_id !== this.lease.id) {
          this.fates.set(write.group, 'again');
          return leaseLost(stored, result?.ok === true, now, destination.settleMs);
        }
        this.fates.set(write.group, fateOf(write, result, blockedBy));
        // A rewrite that was asked for during this write is still owed.
        const row = { ...write.row, rewrite_at: stored.rewrite_at };
        if (!result?.ok) {
          const failure = {
            error: result?.error,
            isRewrite: write.isRewrite,
            isShared: write.group.entries.length > 1,
          };
          return failed(row, write.folded, failure, now, destination.settleMs);
        }
        landed.push(row.id);
        const { before, after } = write.folded;
        if (before.existence !== 'alive' && before.existence !== after.existence) appeared.push(row.id);
        if (Object.keys({ ...before.parents, ...after.parents }).length > 0)
          parentsByChild.set(row.id, watchedIds(write));
        return this.written({ ...write, row }, result.crmId, current, now);
      });
      await store.records.save(tx, save);
      if (landed.length === 0) return;
      await store.records.saveParents(tx, parentsByChild);
      const due =
        (await markDue(tx, landed.map(recordTopic))) + (await store.records.relinkChildren(tx, appeared, now));
      this.hasFollowUp = due > 0;
    });
  }

  private isRewrite({ group, row }: Work): boolean {
    const asked = group.entries.some((entry) => entry.changes.length === 0);
    return asked && isRewriteDue(row, this.claimedAtMs) && view(row.data.state).existence !== 'unknown';
  }

  private async plan(tx: Sql, changed: Work[]): Promise<Write[]> {
    const mentioned = changed.flatMap(({ row, folded }) => [
      ...Object.values(row.data.linked),
      ...(row.data.doubt?.parents ?? []),
      ...Object.values(folded.after.parents),
    ]);
    const parents = await this.context.store.records.load(tx, [...new Set(mentioned.map(parentId))]);
    return changed.map((work): Write => {
      const { row, folded, group } = work;
      const isRewrite = this.isRewrite(work);
      const whole = isRewrite || isInDoubt(row);
      const links = planLinks(row.data, folded.after, whole, (link) => this.landedParent(link, parents));
      const carried = group.entries.findLast((entry) => entry.changes.length > 0);
      const item: WriteItem = {
        key: group.key,
        operation: folded.after.existence === 'alive' ? 'upsert' : 'delete',
        fields: fieldsToWrite(this.record, folded, whole),
        snapshot: folded.after.fields,
        changedAt: formatInstant(BigInt(newest(folded.state).time)),
        links: links.links,
        idempotencyKey: carried?.idempotencyKey ?? digestOf([row.id, row.rewrite_at]),
      };
      return { ...work, item, links, isRewrite };
    });
  }

  private landedParent(link: ParentLink, rows: Map<string, RecordRow>): LinkedParent | undefined {
    const [target, data] = [this.context.recordNamed(link.record), rows.get(parentId(link))?.data];
    const existence = data && view(data.state).existence;
    if (!target || !data || existence === 'unknown') return undefined;
    const { record, object, keyField } = target;
    return { record, object, keyField, key: link.key ?? data.key, crmId: data.crmId, deleted: existence === 'deleted' };
  }

  private written(write: Write, crmId: string | undefined, current: Map<string, RecordRow>, nowMs: number): RecordRow {
    const row = confirmed(write.row, write.folded, { beganAtMs: this.claimedAtMs, isRewrite: write.isRewrite });
    const { linked, watched } = write.links;
    row.data.linked = linked;
    row.data.crmId = write.item.operation === 'delete' ? undefined : (crmId ?? row.data.crmId);
    // A parent came, or came back, during this write.
    const isOutdated = watched.some(
      ({ link, deleted }) => deleted !== false && this.landedParent(link, current)?.deleted !== deleted,
    );
    return isOutdated ? rewriteOwed(row, nowMs) : row;
  }
}

function fateOf({ group, folded, row }: Write, result: Sent, blockedBy: string | undefined): Fate {
  if (result === undefined) return 'again';
  if (result.ok) return outcomes(folded, result.crmId ?? row.data.crmId);
  const { error } = result;
  if (error.kind === 'throttled') return 'again';
  if (error.kind === 'refused' && group.entries.length > 1) return 'split';
  if (error.kind !== 'refused' && blockedBy) return group.entries.map(() => ({ kind: 'blocked', reason: blockedBy }));
  return group.entries.map(() => ({ kind: 'failed', error }));
}

function outcomes({ verdicts }: Fold, crmId: string | undefined): WriteOutcome[] {
  return verdicts.map((verdict) => ({ kind: 'merged', verdict, crmId }));
}

const parentId = ({ record, key }: ParentLink): string => recordId(record, key ?? '');
const watchedIds = ({ links }: Write): string[] => links.watched.map(({ link }) => parentId(link));
