import type { WriteError } from '../../core/adapters/write-error.js';
import type { RecordConfig } from '../../core/config/config.js';
import type { Placing } from '../../core/events/step.js';
import type { Submission, Verdict } from '../../core/records/fold.js';
import type { Notes } from '../../core/writes/subject.js';

export type WriteOutcome =
  | { kind: 'merged'; verdict: Verdict | 'no match'; crmId: string | undefined; placed?: Placing; warnings?: string[] }
  | { kind: 'failed'; error: WriteError }
  /** Not the event's fault, and not over soon. */
  | { kind: 'blocked'; reason: string };

export interface Entry extends Submission {
  lastAttempt: boolean;
  /** How many entries may be folded into one item with this one. Halved each time such an item is refused. */
  foldLimit: number;
  /** How many records may share a call with this one's. It goes only with others that have the same limit. */
  batchLimit?: number;
  /** Those of a bundle's first entry count for the bundle. */
  notes: Notes;
  resolve(outcome: WriteOutcome): void;
  reject(error: unknown): void;
}

/** The entries for one key that go into one item. */
export interface Bundle {
  key: string;
  entries: Entry[];
}

export const batchLimitOf = ({ entries }: Pick<Bundle, 'entries'>): number =>
  entries[0]?.batchLimit ?? Number.POSITIVE_INFINITY;

const isImport = (entries: Entry[]): boolean => entries.every(({ changes }) => changes[0]?.stamp.isImported);

/** This many batches within `paceMs` count as load, even when a fast destination keeps each of them small. */
const BUSY_BATCHES = 3;

/** The changes that wait for one kind of record, and when the next batch of them should go. */
export class Queue {
  private readonly waiting = new Map<string, Entry[]>();
  private readonly taken = new Set<string>();
  private recentBatchesAtMs: number[] = [];
  private crowded = false;

  constructor(
    public record: RecordConfig,
    private readonly maxBatch: number,
    private readonly lingerMs: number,
    private readonly paceMs: number,
  ) {}

  add(key: string, entry: Entry): void {
    const entries = this.waiting.get(key);
    if (entries) entries.push(entry);
    else this.waiting.set(key, [entry]);
    if (this.taken.size > 0) this.crowded = true;
  }

  /** A lone change is ready at once. Under load, changes gather until the linger time after the last batch. */
  readyAtMs(): number {
    const free = this.freeKeys();
    if (free[0] === undefined) return Number.POSITIVE_INFINITY;
    const mayGrow = free.length < this.maxBatch && this.waiting.get(free[0])?.[0]?.batchLimit === undefined;
    return this.crowded && mayGrow ? (this.recentBatchesAtMs.at(-1) ?? 0) + this.lingerMs : 0;
  }

  /** The records of the batch stay taken until `release`. */
  take(nowMs: number): Bundle[] {
    const bundles = this.freeKeys().map((key): Bundle => {
      const all = this.waiting.get(key) ?? [];
      const entries = all.splice(0, all[0]?.foldLimit);
      if (all.length === 0) this.waiting.delete(key);
      this.taken.add(key);
      return { key, entries };
    });
    this.recentBatchesAtMs = [...this.recentBatchesAtMs.filter((at) => nowMs - at < this.paceMs), nowMs];
    const several = bundles.flatMap((bundle) => bundle.entries).length > 1;
    this.crowded = several || this.recentBatchesAtMs.length >= BUSY_BATCHES;
    return bundles;
  }

  /** Frees the record. Entries that are given back go before any that came meanwhile. */
  release(key: string, again: Entry[]): void {
    this.taken.delete(key);
    if (again.length === 0) return;
    this.waiting.set(key, [...again, ...(this.waiting.get(key) ?? [])]);
    // These have lingered once already.
    this.crowded = false;
  }

  private freeKeys(): string[] {
    const keys: string[] = [];
    let limit: number | undefined;
    const all = [...this.waiting];
    // Live events go ahead of an import.
    for (const [key, entries] of [
      ...all.filter(([, own]) => !isImport(own)),
      ...all.filter(([, own]) => isImport(own)),
    ]) {
      if (this.taken.has(key)) continue;
      limit ??= batchLimitOf({ entries });
      if (batchLimitOf({ entries }) === limit) keys.push(key);
      if (keys.length === Math.min(limit, this.maxBatch)) break;
    }
    return keys;
  }
}
