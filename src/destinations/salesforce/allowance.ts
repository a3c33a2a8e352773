import { WriteError } from '../../core/adapters/write-error.js';

const DAY_MS = 86_400_000;
/** Writes are not slowed until this much of Hookwell's share is used. */
const FREE_SHARE = 0.5;
const MAX_PAUSE_MS = 5 * 60_000;
/** Only a call shows that calls have come back, and it costs one. */
const RECHECK_MS = 5 * 60_000;

/** The org's calls of the last 24 hours, by anyone, as its replies report them. */
export class Allowance {
  #usage: { used: number; limit: number } | undefined;
  #seenAtMs = 0;
  #unpacedCalls = 0;
  #pausedUntilMs = 0;

  /** `reserve` is the share of the allowance that is left to others. */
  constructor(private readonly reserve: number) {}

  /** Takes the headers of every reply. */
  note(headers: Headers): void {
    this.#unpacedCalls++;
    const [, used, limit] =
      /(?:^|[\s,;])api-usage=(\d+)\/([1-9]\d*)/.exec(headers.get('sforce-limit-info') ?? '') ?? [];
    if (limit === undefined) return;
    this.#usage = { used: Number(used), limit: Number(limit) };
    this.#seenAtMs = Date.now();
  }

  /**
   * Starts a pause in which changes gather. At three quarters of the share, it spreads the share over a day, and it
   * grows from there. It follows only a write that landed, so that a look-up is not parted from its write for good.
   */
  pace(): void {
    const calls = this.#unpacedCalls;
    this.#unpacedCalls = 0;
    const { spent, share } = this;
    if (spent <= FREE_SHARE || spent >= 1) return;
    const pauseMs = (calls * (DAY_MS / share) * (spent - FREE_SHARE)) / (1 - spent);
    this.#pausedUntilMs = Date.now() + Math.min(Math.ceil(pauseMs), MAX_PAUSE_MS);
  }

  /** Throws during a pause. */
  checkPace(): void {
    const retryAfterMs = this.#pausedUntilMs - Date.now();
    if (retryAfterMs <= 0) return;
    throw new WriteError('throttled', `${this.summary}, so Hookwell is making fewer`, {
      category: 'daily_pace',
      retryAfterMs,
      mayHaveLanded: false,
    });
  }

  /** Throws while only the reserve is left. `ask` makes any call, for the figures in its reply. */
  async checkReserve(ask: () => Promise<unknown>): Promise<void> {
    if (this.shortage && Date.now() - this.#seenAtMs >= RECHECK_MS) {
      this.#seenAtMs = Date.now();
      await ask();
    }
    const { shortage } = this;
    if (shortage) throw new WriteError('unusable', shortage, { category: 'daily_reserve', mayHaveLanded: false });
  }

  /** Why nothing may be written, if that is so. */
  get shortage(): string | undefined {
    if (this.spent < 1) return undefined;
    return `${this.summary}, and dailyReserve leaves ${Math.round(this.reserve * 100)}% to others. Events wait until calls come back`;
  }

  private get share(): number {
    return (this.#usage?.limit ?? 1) * (1 - this.reserve);
  }

  private get spent(): number {
    return (this.#usage?.used ?? 0) / this.share;
  }

  private get summary(): string {
    return `The Salesforce org has used ${this.#usage?.used} of its ${this.#usage?.limit} daily API calls`;
  }
}
