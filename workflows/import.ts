import {
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  isCancellation,
  makeContinueAsNewFunc,
  proxyActivities,
  sleep,
  upsertMemo,
  upsertSearchAttributes,
  workflowInfo,
} from '@temporalio/workflow';
import type { ImportActivities } from '../activities/import.js';
import { SEARCH_ATTRIBUTES } from '../src/core/events/search-attributes.js';
import {
  addCounts,
  addPreview,
  blankImportReport,
  fewOf,
  type ImportReport,
  type ImportRequest,
  type Stretch,
} from '../src/core/jobs/import.js';

/** Each puts the report into the history twice, and a dry run's has examples. */
const STRETCHES_A_RUN = 50;

// About an hour of tries for one page. A worker that is lost counts as one, and costs a few seconds of work.
const { importStretch } = proxyActivities<ImportActivities>({
  startToCloseTimeout: '1h',
  heartbeatTimeout: '15s',
  cancellationType: 'WAIT_CANCELLATION_COMPLETED',
  retry: { initialInterval: '1s', maximumInterval: '5m', maximumAttempts: 20 },
  summary: 'Take some pages of objects down their routes',
});

interface Carried {
  report: ImportReport;
  cursor?: Stretch['cursor'];
}

/** Takes all of a source's objects down its routes. A kind that cannot be listed does not hold up the others. */
export async function importWorkflow(request: ImportRequest, carried?: Carried): Promise<ImportReport> {
  const state = carried ?? { report: blankImportReport(request) };
  const { report } = state;
  upsertSearchAttributes([{ key: SEARCH_ATTRIBUTES.source, value: request.source }]);
  let stretches = 0;
  for (const [index, kind] of report.objects.entries()) {
    while (kind.status === 'pending' || kind.status === 'running') {
      kind.status = 'running';
      upsertMemo({ report });
      if (++stretches > STRETCHES_A_RUN || workflowInfo().continueAsNewSuggested) {
        return makeContinueAsNewFunc<typeof importWorkflow>({ memo: { report } })(request, state);
      }
      const fraction = await advance(request, state, kind);
      report.fraction = (index + fraction) / report.objects.length;
      // The activity may have outrun a cancellation, which a next run would not know of.
      const scope = CancellationScope.current();
      if (scope.consideredCancelled) await scope.cancelRequested;
    }
  }
  upsertMemo({ report });
  const errors = report.objects.flatMap(({ error }) => error ?? []);
  if (errors.length > 0) throw ApplicationFailure.nonRetryable(fewOf(errors).join(' '), 'import', report);
  return report;
}

/** Returns how much of the kind is done. */
async function advance(request: ImportRequest, state: Carried, kind: ImportReport['objects'][number]): Promise<number> {
  const { report } = state;
  let stretch: Stretch;
  try {
    stretch = await importStretch(request, workflowInfo().firstExecutionRunId, kind.name, state.cursor);
  } catch (error) {
    if (isCancellation(error) || !(error instanceof ActivityFailure)) throw error;
    Object.assign(kind, { status: 'failed', error: error.cause?.message ?? error.message });
    state.cursor = undefined;
    report.held_up = null;
    return 1;
  }
  addCounts(report, stretch.counts);
  if (report.preview && stretch.preview) addPreview(report.preview, stretch.preview);
  kind.listed += stretch.counts.listed;
  report.warnings = fewOf(report.warnings, stretch.warnings);
  report.held_up = stretch.heldUp ?? null;
  state.cursor = stretch.isLast ? undefined : stretch.cursor;
  if (stretch.isLast) kind.status = 'finished';
  upsertMemo({ report });
  if (stretch.pauseMs) await sleep(stretch.pauseMs);
  return stretch.isLast ? 1 : (stretch.fraction ?? 0);
}
