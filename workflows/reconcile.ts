import {
  ActivityFailure,
  ApplicationFailure,
  continueAsNew,
  patched,
  proxyActivities,
  sleep,
  upsertMemo,
  upsertSearchAttributes,
  workflowInfo,
} from '@temporalio/workflow';
import type { ReconcileActivities } from '../activities/reconcile.js';
import { SEARCH_ATTRIBUTES } from '../src/core/events/search-attributes.js';
import {
  addRemarks,
  type PageResult,
  type Plan,
  type ReconcileReport,
  type ReconcileRequest,
} from '../src/core/jobs/reconcile.js';

const PAGES_A_RUN = 50;
const MAX_DRIFT_EXAMPLES = 20;

// About an hour of tries for one page. A run that retried for ever would block its Schedule, unseen.
const activities = proxyActivities<ReconcileActivities>({
  startToCloseTimeout: '30m',
  heartbeatTimeout: '15s',
  retry: { initialInterval: '1s', maximumInterval: '5m', maximumAttempts: 20 },
  summary: 'Compare one page with the provider or the destination',
});

/** All that a pass carries through continue-as-new. What is done is taken out of `plan`. */
interface Pass {
  plan?: Plan;
  cursor?: PageResult['next'];
  report: ReconcileReport;
}

/** Lists what the provider has, starts the events that are missing, and optionally repairs drift. */
export async function reconcileWorkflow(request: ReconcileRequest, carried?: Pass): Promise<ReconcileReport> {
  const pass = carried ?? { report: blankReport(request) };
  const { report } = pass;
  upsertSearchAttributes([{ key: SEARCH_ATTRIBUTES.source, value: request.source }]);
  upsertMemo({ report });

  let isDone = true;
  try {
    isDone = await advance(request, pass);
    if (isDone) report.error = pass.plan?.shortfall ?? null;
  } catch (error) {
    if (!(error instanceof ActivityFailure)) throw error;
    report.error = error.cause?.message ?? error.message;
  }
  if (!isDone) return continueAsNew<typeof reconcileWorkflow>(request, pass);

  upsertMemo({ report });
  await activities.reportReconciliation(report);
  if (report.error !== null) throw ApplicationFailure.nonRetryable(report.error, 'reconciliation', report);
  return report;
}

/** Works through as many pages as one run should hold, and says whether that was all. */
async function advance(request: ReconcileRequest, pass: Pass): Promise<boolean> {
  pass.plan ??= await activities.planReconciliation(request);
  const { plan, report } = pass;
  for (let pages = 0; pages < PAGES_A_RUN && !workflowInfo().continueAsNewSuggested; pages++) {
    if (plan.window) await listPage(request, pass, plan, plan.window);
    else if (plan.records[0] !== undefined) await repairPage(request, pass, plan, plan.records[0]);
    else break;
    upsertMemo({ report });
  }
  if (plan.window || plan.records.length > 0) return false;
  report.fraction = 1;
  return true;
}

async function listPage(
  request: ReconcileRequest,
  pass: Pass,
  plan: Plan,
  window: NonNullable<Plan['window']>,
): Promise<void> {
  const { report } = pass;
  report.since = new Date(window.sinceMs).toISOString();
  report.until = new Date(window.untilMs).toISOString();
  const page = await activities.recoverPage(request, window, pass.cursor);
  for (const name of ['listed', 'already_seen', 'recovered', 'unrouted'] as const) report[name] += page.counts[name];
  if (page.remarks && patched('listing-remarks')) addRemarks(plan, report, page.remarks);
  report.fraction = page.fraction ?? report.fraction;
  pass.cursor = page.next;
  if (page.next !== undefined) return page.pauseMs ? sleep(page.pauseMs) : undefined;
  if (plan.movesCursor)
    await activities.moveCursor(request.source, Math.min(window.untilMs, plan.holdMs ?? window.untilMs));
  plan.window = undefined;
}

async function repairPage(request: ReconcileRequest, pass: Pass, plan: Plan, record: string): Promise<void> {
  const page = await activities.repairRecords(request, record, pass.cursor as string | undefined);
  const drift = pass.report.drift ?? { checked: 0, drifted: 0, repaired: 0, examples: [] };
  for (const name of ['checked', 'drifted', 'repaired'] as const) drift[name] += page[name];
  pass.report.drift = { ...drift, examples: [...drift.examples, ...page.examples].slice(0, MAX_DRIFT_EXAMPLES) };
  if (!request.dryRun && drift.repaired < drift.drifted)
    plan.shortfall ??= 'Some records that differ could not be rewritten.';
  pass.cursor = page.next;
  if (page.next === undefined) plan.records.shift();
}

function blankReport({ source, dryRun }: ReconcileRequest): ReconcileReport {
  const counts = { listed: 0, already_seen: 0, recovered: 0, unrouted: 0 };
  return {
    source,
    dry_run: dryRun === true,
    since: null,
    until: null,
    fraction: 0,
    ...counts,
    drift: null,
    error: null,
  };
}
