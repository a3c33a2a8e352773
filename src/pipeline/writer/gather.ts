import { instantFromMs } from '../../base/values/instant.js';
import type { RecordConfig } from '../../core/config/config.js';
import { claimValues, gatherVacant, join, shareRecord } from '../../core/groups/join.js';
import { matchId, newValues } from '../../core/groups/match-values.js';
import type { Rows } from '../../core/groups/rows.js';
import { fold, sameView } from '../../core/records/fold.js';
import { withBelievableTimes } from '../../core/records/merge.js';
import {
  hasRecord,
  type MatchValue,
  placementOf,
  type RecordRow,
  recordId,
  withData,
  withPlacement,
} from '../../core/records/row.js';
import { Tally } from '../../core/totals/tally.js';
import type { Notes } from '../../core/writes/subject.js';
import { viewToWrite } from '../../core/writes/subject.js';
import { doubtLapsed, isLeased, isRewriteDue, leaseExpired, settlesAtMs } from '../../core/writes/write-state.js';
import type { Sql } from '../../store/schema.js';
import { type Bundle, batchLimitOf, type Entry } from './queue.js';
import type { BatchContext, Fate, Work } from './work.js';

const LEASE_POLL_MS = 40;
const SETTLE_POLL_MS = 1000;

const notesOf = (bundle: Bundle): Notes => (bundle.entries[0] as Entry).notes;

/**
 * Finds out which record each bundle's key belongs to, within the transaction that claims a batch. Match values are
 * claimed here, before the destination is asked: its search may lag, and the store does not.
 */
export class Gathering {
  /** The rows that earlier bundles of this batch will write. */
  private readonly taken = new Set<string>();

  private constructor(
    private readonly context: BatchContext,
    private readonly record: RecordConfig,
    private readonly nowMs: number,
    readonly rows: Rows,
    private readonly holders: Map<string, string>,
    private readonly batchSize: number,
  ) {}

  static async load(
    context: BatchContext,
    tx: Sql,
    record: RecordConfig,
    bundles: Bundle[],
    nowMs: number,
  ): Promise<Gathering> {
    const { records } = context.store;
    const keys = bundles.flatMap((bundle) => [bundle.key, notesOf(bundle).sameAs ?? bundle.key]);
    const rows = await records.loadGroups(
      tx,
      keys.map((key) => recordId(record.record, key)),
    );
    const values = bundles.flatMap((bundle) => valuesOf(record, rows, bundle));
    const holders = await records.holdersOf(
      tx,
      values.map((value) => matchId(record.record, value)),
    );
    await records.loadGroups(tx, [...holders.values()], rows);
    return new Gathering(context, record, nowMs, rows, holders, bundles.length);
  }

  take(id: string): void {
    for (const row of this.rows.group(id)) this.taken.add(row.id);
  }

  /** The bundle's work, or its fate where it cannot go ahead now. */
  gather(bundle: Bundle): Omit<Work, 'plan'> | { fate: Fate } {
    const { rows, record, nowMs } = this;
    const notes = notesOf(bundle);
    const { id, data } = rows.ofKey(record.record, bundle.key);
    const values = valuesOf(record, rows, bundle);
    const sameId = notes.sameAs === undefined ? undefined : rows.ofKey(record.record, notes.sameAs).id;
    const others = values.flatMap((value) => this.holders.get(matchId(record.record, value)) ?? []);
    const involved = [id, sameId ?? id, ...others].flatMap((one) => rows.group(one));
    if (involved.some((row) => this.taken.has(row.id))) return { fate: 'again' };
    if (involved.some((row) => isLeased(row, nowMs))) return { fate: { waitMs: LEASE_POLL_MS } };
    for (const row of involved) rows.put(leaseExpired(row, this.context.destination.settleMs));

    const { trouble } = rows.home(id).data;
    if (trouble && trouble.batchLimit < this.batchSize && batchLimitOf(bundle) > trouble.batchLimit)
      return { fate: { batchLimit: trouble.batchLimit } };

    const folded = fold(withBelievableTimes(data.state, instantFromMs(nowMs)), notes.yields ? [] : bundle.entries);
    if (data.key === '') {
      // It was erased, and only news gives it its key back.
      const isSilent = sameView(folded.before, folded.after);
      rows.put(withData(rows.get(id), isSilent ? { state: folded.state } : { key: bundle.key }));
      if (isSilent) return { fate: folded.verdicts.map((verdict) => ({ kind: 'merged', verdict, crmId: undefined })) };
    }
    // A new record is written with its totals. Most have no children yet, and so need no second write.
    if (
      record.rollups.size > 0 &&
      data.key !== '' &&
      folded.before.existence === 'unknown' &&
      !data.totals &&
      data.group === undefined
    )
      rows.put(withData(rows.get(id), { totals: new Tally(record.rollups).totals(0) }));
    if (record.match) claimValues(rows, id, values, this.holders, record.match);
    if (sameId !== undefined) {
      rows.put(withData(rows.get(sameId), { key: notes.sameAs }));
      join(rows, id, sameId);
    }
    gatherVacant(rows, id);

    // A write that may yet land could make a record for a home that is no longer there to answer for it.
    const twins = this.twinsToMerge(id);
    const mayMove =
      rows.homes(id).length > 1 && (twins.length > 0 || sameId !== undefined || !hasRecord(rows.home(id)));
    const settledAtMs = Math.max(...[rows.home(id).id, ...twins].map((home) => settlesAtMs(rows.get(home))));
    if (mayMove && settledAtMs > nowMs) return { fate: { waitMs: Math.min(settledAtMs - nowMs, SETTLE_POLL_MS) } };
    if (sameId !== undefined) shareRecord(rows, id, sameId);
    notes.sameAs = undefined;

    const home = this.readyHome(id);
    const isAsked = notes.hasMerged || bundle.entries.some((entry) => entry.changes.length === 0);
    const canFind = this.context.adapter.finder !== undefined;
    const isRewrite = Boolean(isAsked) && !notes.yields && isRewriteDue(home, nowMs);
    return {
      bundle,
      id,
      record,
      fold: folded,
      notes,
      isRewrite,
      canFind,
      twinIds: this.twinsToMerge(id),
      doubt: home.data.doubt,
      generation: placementOf(home).generation,
    };
  }

  private twinsToMerge(id: string): string[] {
    const placements = this.rows.homes(id).map(placementOf);
    const isWanted = this.record.match?.duplicates === 'merge' || placements.some((one) => one.mergeWith);
    if (!isWanted || !this.context.adapter.finder || placements.some((one) => one.unmergeable)) return [];
    return this.rows
      .homes(id)
      .map((home) => home.id)
      .filter((home) => home !== this.rows.home(id).id);
  }

  private readyHome(id: string): RecordRow {
    const { rows, nowMs } = this;
    const [own, found] = [rows.get(id), rows.home(id)];
    // A rewrite is the home's, whichever of its keys it was asked of.
    if (own !== found && own.rewrite_at !== null) {
      rows.put({ ...own, rewrite_at: null });
      rows.put({ ...found, rewrite_at: found.rewrite_at ?? own.rewrite_at });
    }
    // Without a placement of its own, a home would seem to have written whatever is merged into it.
    const home = rows.home(id).data.placement ? rows.home(id) : withPlacement(rows.home(id), {});
    return rows.put(
      doubtLapsed(home, { view: viewToWrite(this.record, rows.housemates(id)), key: placementOf(home).key }, nowMs),
    );
  }
}

function valuesOf(record: RecordConfig, rows: Rows, { key, entries }: Bundle): MatchValue[] {
  return newValues(
    record.match,
    rows.ofKey(record.record, key),
    entries.flatMap((entry) => entry.changes),
  );
}
