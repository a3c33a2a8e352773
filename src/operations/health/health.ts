import type { Config } from '../../core/config/config.js';
import { type Tally, type TallyName, totalsOf } from '../../pipeline/metrics/tally.js';
import type { EventRuns } from '../../pipeline/runs/runs.js';
import { openQuestions } from '../../store/footprint.js';
import type { Sql } from '../../store/schema.js';
import { type DeadLetterSummary, summarise } from '../dead-letters/groups.js';
import { type Backlog, measureBacklog } from '../views/backlog.js';
import { type DestinationView, destinationView } from '../views/destinations.js';
import type { EventDirectory } from '../views/event-directory.js';
import { listReconciliations, type ReconciliationView } from '../views/reconciliations.js';

/** The state of the whole installation, whichever process is asked. */
export interface Health {
  backlog: Backlog;
  dead_letters: DeadLetterSummary;
  destinations: DestinationView[];
  /** The last run that ended, for each source that has a Schedule. */
  reconciliations: ReconciliationView[];
  /** What an edit of the config has left unsaid about stored data. */
  config_questions?: string[];
  /** Counts over the last `RECENT_MS`. */
  recent: Record<TallyName, number>;
}

export const RECENT_MS = 600_000;
/** A result is reused for this many times as long as it took, which bounds the share of Temporal that looking takes. */
const REUSE_FACTOR = 10;
const MAX_REUSE_MS = 30_000;

export class HealthCheck {
  private latest: Promise<Health> | undefined;
  private freshUntilMs = 0;

  constructor(
    private readonly config: Config,
    private readonly runs: EventRuns,
    private readonly directory: EventDirectory,
    private readonly sql: Sql,
    private readonly tally: Tally,
  ) {}

  current(): Promise<Health> {
    const startedAt = Date.now();
    if (this.latest && startedAt < this.freshUntilMs) return this.latest;
    this.freshUntilMs = Number.POSITIVE_INFINITY;
    this.latest = this.measure(startedAt).finally(() => {
      this.freshUntilMs = Date.now() + Math.min(REUSE_FACTOR * (Date.now() - startedAt), MAX_REUSE_MS);
    });
    return this.latest;
  }

  deadLetters(): Promise<DeadLetterSummary> {
    const { retentionMs, alerts } = this.config;
    const rules = { nowMs: Date.now(), retentionMs, escalateAfter: alerts.escalateAfter };
    return summarise(this.directory.all({ status: 'dead_lettered' }), rules);
  }

  private async measure(nowMs: number): Promise<Health> {
    const { config, runs, sql } = this;
    const reconciliations: ReconciliationView[] = [];
    for (const source of config.sources.values()) {
      const ended = source.reconcile.schedule ? await listReconciliations(runs.client, 10, source.name) : [];
      const last = ended.find((run) => run.status !== 'running' && !run.dry_run);
      if (last) reconciliations.push(last);
    }
    return {
      backlog: await measureBacklog(runs.client, nowMs),
      dead_letters: await this.deadLetters(),
      destinations: await Promise.all([...config.destinations.values()].map((one) => destinationView(sql, one))),
      reconciliations,
      config_questions: await openQuestions(sql),
      recent: totalsOf(await this.tally.since(nowMs - RECENT_MS)),
    };
  }
}
