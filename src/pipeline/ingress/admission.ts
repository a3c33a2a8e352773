/** What a burst may pile up. More than this could not be acknowledged in time on a small server anyway. */
const BURST_LIMIT = 256;
/** What may be under way once Temporal has fallen behind: enough to keep it busy, and few enough to answer promptly. */
const CONGESTED_LIMIT = 48;
const SLOW_MS = 600;
const RECOVERY_MS = 3000;

/** Refuses at once what would only wait for its deadline, and take the server's time from the requests ahead of it. */
export class Admission {
  /** By what is being stored. Copies share one start in Temporal, and so one place here. */
  private readonly underWay = new Map<unknown, { slowAtMs: number; copies: number }>();
  private congestedUntilMs = 0;

  hasRoom(nowMs: number): boolean {
    const isSlow = (): boolean => [...this.underWay.values()].some(({ slowAtMs }) => nowMs > slowAtMs);
    const isFull = this.underWay.size >= CONGESTED_LIMIT;
    // Congestion lasts for as long as requests keep being turned away.
    if (isFull && (nowMs < this.congestedUntilMs || isSlow())) {
      this.congestedUntilMs = nowMs + RECOVERY_MS;
      return false;
    }
    return this.underWay.size < BURST_LIMIT;
  }

  /**
   * Returns the function to call when the request is over, or undefined if there is no room. Copies have the same `id`.
   * `extraMs` is what a big body may take before it says anything about Temporal.
   */
  enter(nowMs: number, id: unknown = Symbol(), extraMs = 0): (() => void) | undefined {
    if (!this.underWay.has(id) && !this.hasRoom(nowMs)) return undefined;
    const place = this.underWay.get(id) ?? { slowAtMs: nowMs + SLOW_MS + extraMs, copies: 0 };
    this.underWay.set(id, place);
    place.copies++;
    return () => {
      if (--place.copies === 0) this.underWay.delete(id);
    };
  }
}
