import type { Logger } from '../../base/logger.js';
import { within } from '../../base/timing.js';
import { UnendedPasses } from '../../store/passes.js';
import type { Sql } from '../../store/schema.js';

/** After the first start, which is not recorded, and one recorded start in company. */
export const TRIES_ALONE = 3;
/** How long a suspect waits for other passes to end, and then how long new ones wait for it. A CRM may be slow. */
const PATIENCE_MS = 5000;
const CLEAR_AGAIN_MS = 1000;

/**
 * Finds the event that keeps killing its process. A pass that may be a repeat is noted in the store while it lasts, so
 * a note that is found later means a death. Its event is then a suspect, and is tried alone, which clears the innocent.
 */
export class CrashGuard {
  private readonly running = new Set<Promise<unknown>>();
  private suspects: Promise<unknown> = Promise.resolve();
  /** Set while a suspect has the process to itself. */
  private quiet: Promise<unknown> | undefined;
  /** Passes that ended while the store was away. Their notes are no deaths. */
  private readonly uncleared = new Map<string, UnendedPasses>();

  constructor(
    private readonly sql: Sql,
    private readonly logger: Logger,
  ) {}

  /** For a pass that has certainly not been started before. It touches no store. */
  async first<T>(pass: () => Promise<T>): Promise<T> {
    if (this.quiet) await this.quiet;
    const running = pass();
    this.running.add(running);
    try {
      return await running;
    } finally {
      this.running.delete(running);
    }
  }

  /** Undefined, with the pass not run, when the event has been given up. */
  async again<T>(key: string, runId: string, pass: () => Promise<T>): Promise<T | undefined> {
    const id = `${key} ${runId}`;
    const passes = new UnendedPasses(this.sql, key, runId);
    const deaths = this.uncleared.delete(id) ? 0 : await passes.count();
    if (deaths > TRIES_ALONE) {
      this.logger.error({ key }, 'event given up: its process died each time that it was tried alone');
      return undefined;
    }
    const noted = async (): Promise<T> => {
      try {
        await passes.set(deaths + 1);
        if (deaths > 0) this.logger.warn({ key, deaths }, 'event tried alone: its last pass died with its process');
        return await pass();
      } finally {
        this.uncleared.set(id, passes);
        await this.clear(id, passes);
      }
    };
    return deaths === 0 ? this.first(noted) : this.alone(noted);
  }

  private async clear(id: string, passes: UnendedPasses): Promise<void> {
    if (this.uncleared.get(id) !== passes) return;
    try {
      await passes.clear();
      this.uncleared.delete(id);
    } catch {
      setTimeout(() => void this.clear(id, passes), CLEAR_AGAIN_MS).unref();
    }
  }

  /** Never beside another suspect. The passes that were held back for one suspect go before the next. */
  private alone<T>(pass: () => Promise<T>): Promise<T> {
    const result = this.suspects.then(async () => {
      const drained = within(PATIENCE_MS, Promise.allSettled(this.running));
      const running = drained.then(pass);
      this.quiet = drained.then(() => within(PATIENCE_MS, Promise.allSettled([running])));
      await this.quiet;
      this.quiet = undefined;
      return running;
    });
    this.suspects = Promise.allSettled([result]).then(() => undefined);
    return result;
  }
}
