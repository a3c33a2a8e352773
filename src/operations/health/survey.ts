import { within } from '../../base/timing.js';
import type { Config } from '../../core/config/config.js';
import type { EventRuns } from '../../pipeline/runs/runs.js';
import { unlessThrottled } from '../../pipeline/runs/visibility.js';
import type { Sql } from '../../store/schema.js';
import { loadSetting, saveSetting } from '../../store/settings.js';
import { ifFree } from '../../store/turns.js';
import { type DeadLetterSummary, summarise } from '../dead-letters/groups.js';
import { type Backlog, measureBacklog } from '../views/backlog.js';
import type { FailureIndex } from '../views/failure-index.js';
import { type ReconciliationView, reconciliationRuns, reconciliationView } from '../views/reconciliations.js';

/** The part of health that takes visibility calls. It is stored unencrypted, so it holds nothing personal. */
export interface Findings {
  atMs: number;
  freshUntilMs: number;
  backlog: Backlog;
  dead_letters: DeadLetterSummary;
  reconciliations: { runId: string; view: ReconciliationView }[];
}

const NAME = 'health';
/** A result is reused for this many times as long as it took, which bounds the share of Temporal that looking takes. */
const REUSE_FACTOR = 10;
const MAX_REUSE_MS = 30_000;
const TURN_LIMIT_MS = 15_000;
/** How long a caller waits for new findings before it takes the last ones. A scrape has 5 seconds. */
const PATIENCE_MS = 2500;
/** The first look after an upgrade reads every old failure. It goes on meanwhile, and the counts rise with it. */
const INDEX_PATIENCE_MS = 1500;

/** One process measures, and all read its findings from the store. */
export class Survey {
  private underWay: Promise<Findings> | undefined;

  constructor(
    private readonly config: Config,
    private readonly runs: EventRuns,
    private readonly failures: FailureIndex,
    private readonly sql: Sql,
  ) {}

  async latest(): Promise<Findings> {
    const saved = await loadSetting(this.sql, NAME);
    const last = saved === undefined ? undefined : (JSON.parse(saved) as Findings);
    if (last && Date.now() < last.freshUntilMs) return last;
    this.underWay ??= (last ? this.renew(last) : this.measure()).finally(() => {
      this.underWay = undefined;
    });
    return last ? ((await within(PATIENCE_MS, this.underWay.catch(unlessThrottled))) ?? last) : this.underWay;
  }

  deadLetters(): Promise<DeadLetterSummary> {
    const { retentionMs, alerts } = this.config;
    return summarise(this.sql, { nowMs: Date.now(), retentionMs, escalateAfter: alerts.escalateAfter });
  }

  private async renew(last: Findings): Promise<Findings> {
    let findings = last;
    await ifFree(this.sql, NAME, TURN_LIMIT_MS, async () => {
      findings = await this.measure();
    });
    return findings;
  }

  private async measure(): Promise<Findings> {
    const atMs = Date.now();
    const { visibility } = this.runs;
    const reconciliations: Findings['reconciliations'] = [];
    for (const { name: source, reconcile } of this.config.sources.values()) {
      for (const run of reconcile.schedule ? await reconciliationRuns(visibility, 10, source) : []) {
        const { id, status, started_at, closed_at, dry_run } = reconciliationView(run);
        if (status === 'running' || dry_run) continue;
        reconciliations.push({ runId: run.runId, view: { id, source, status, started_at, closed_at } });
        break;
      }
    }
    const backlog = await measureBacklog(visibility, atMs);
    await within(INDEX_PATIENCE_MS, this.failures.catchUp());
    const dead_letters = await this.deadLetters();
    const freshUntilMs = Date.now() + Math.min(REUSE_FACTOR * (Date.now() - atMs), MAX_REUSE_MS);
    const findings = { atMs, freshUntilMs, backlog, dead_letters, reconciliations };
    await saveSetting(this.sql, NAME, JSON.stringify(findings));
    return findings;
  }
}
