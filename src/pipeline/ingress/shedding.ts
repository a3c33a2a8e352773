import { within } from '../../base/timing.js';
import type { LiveConfig } from '../../config/live.js';
import type { SourceConfig } from '../../core/config/config.js';
import { loadGate } from '../../store/gates.js';
import type { Sql } from '../../store/schema.js';

const FRESH_MS = 250;
/** A probe this overdue has no waiting event to be made with, so a new one is let in for it. */
const PROBE_GRACE_MS = 2000;

/** Whether a source that has asked for it should be answered 503 because one of its destinations is down. */
export class Shedding {
  private readonly answers = new Map<string, { atMs: number; isDown: Promise<boolean> }>();

  constructor(
    private readonly config: LiveConfig,
    private readonly sql: Sql,
  ) {}

  async applies(source: SourceConfig): Promise<boolean> {
    if (!source.shed) return false;
    let answer = this.answers.get(source.name);
    if (answer === undefined || Date.now() - answer.atMs > FRESH_MS) {
      // When the store cannot say, the event is taken.
      answer = { atMs: Date.now(), isDown: this.hasDestinationDown(source.name).catch(() => false) };
      this.answers.set(source.name, answer);
    }
    return (await within(FRESH_MS, answer.isDown)) ?? false;
  }

  private async hasDestinationDown(source: string): Promise<boolean> {
    const routes = this.config.current.routes.filter((route) => route.source === source);
    for (const name of new Set(routes.flatMap((route) => route.write?.record.destination ?? []))) {
      const { pausedAtMs, open } = await loadGate(this.sql, name);
      if (pausedAtMs !== undefined || (open && Date.now() < open.probeAtMs + PROBE_GRACE_MS)) return true;
    }
    return false;
  }
}
