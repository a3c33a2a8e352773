/** What a burst may pile up. More than this could not be acknowledged in time on a small server anyway. */
const BURST_LIMIT = 256;
/** What may be under way once Temporal has fallen behind: enough to keep it busy, and few enough to answer promptly. */
const CONGESTED_LIMIT = 48;
const SLOW_MS = 600;
const RECOVERY_MS = 3000;

/** Refuses at once what would only wait for its deadline, and take the server's time from the requests ahead of it. */
export class Admission {
  /** Oldest first. */
  private readonly underWay = new Set<{ sinceMs: number }>();
  private congestedUntilMs = 0;

  hasRoom(nowMs: number): boolean {
    const [oldest] = this.underWay;
    const isFull = this.underWay.size >= CONGESTED_LIMIT;
    // Congestion lasts for as long as requests keep being turned away.
    if (isFull && oldest && (nowMs - oldest.sinceMs > SLOW_MS || nowMs < this.congestedUntilMs)) {
      this.congestedUntilMs = nowMs + RECOVERY_MS;
      return false;
    }
    return this.underWay.size < BURST_LIMIT;
  }

  /** Returns the function to call when the request is over, or undefined if there is no room. */
  enter(nowMs: number): (() => void) | undefined {
    if (!this.hasRoom(nowMs)) return undefined;
    const request = { sinceMs: nowMs };
    this.underWay.add(request);
    return () => this.underWay.delete(request);
  }
}
