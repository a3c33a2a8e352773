import {
  ActivityFailure,
  ApplicationFailure,
  condition,
  defineSignal,
  isCancellation,
  patched,
  proxyActivities,
  proxyLocalActivities,
  setHandler,
  sleep,
  upsertMemo,
  upsertSearchAttributes,
  workflowInfo,
} from '@temporalio/workflow';
import type { EventActivities } from '../activities/event.js';
import type { Envelope } from '../src/core/events/envelope.js';
import { blankReport, PARENT_MISSING, type Report } from '../src/core/events/report.js';
import { SEARCH_ATTRIBUTES } from '../src/core/events/search-attributes.js';
import { type Progress, type Step, WAKE_SIGNAL } from '../src/core/events/step.js';

/** Says "look again" and nothing more. The facts are in the store, so a repeated or replayed signal is harmless. */
const wakeSignal = defineSignal(WAKE_SIGNAL);

/** After this many passes the event slows down, so that a busy parent cannot fill its child's history. */
const BRISK_PASSES = 50;
const MAX_PAUSE_SECONDS = 600;
/** The workflow's start, and its first task's scheduling and start. */
const FIRST_TASK_HISTORY_LENGTH = 3;

const { tryEvent } = proxyLocalActivities<EventActivities>({
  startToCloseTimeout: '30s',
  retry: { maximumAttempts: 1 },
  summary: 'Map the event and write it',
});

// The activity sets each delay itself, with jitter, and says when the attempts are used up. This policy's own delays
// cover what is not the event's fault, such as a lost worker or an unreachable store, and so it has no limit.
const { deliverEvent } = proxyActivities<EventActivities>({
  startToCloseTimeout: '1h',
  heartbeatTimeout: '15s',
  retry: { initialInterval: '1s', maximumInterval: '30s' },
  summary: 'Write the event, with retries',
});

/** One event's life. Its ID is the idempotency key, and its failure is the dead letter. */
export async function eventWorkflow(envelope: Envelope): Promise<Report> {
  let woken = false;
  setHandler(wakeSignal, () => {
    woken = true;
  });

  let progress: Progress | undefined;
  for (let pass = 1; ; pass++) {
    woken = false;
    let step = await tryLocally(envelope, progress);
    while (step.next === 'continue') {
      publish(step);
      progress = step.progress;
      step = await deliver(envelope, progress);
      // A failure is confirmed by another local pass. That pass lies in the last workflow task, so a reset to any
      // task tries again, where it would otherwise replay the recorded failure.
      if (step.next === 'fail') step = await tryLocally(envelope, step.progress);
    }
    progress = step.progress;
    const { report } = progress;
    // The parent landed after the last check, and its signal will not come again.
    if (step.next === 'fail' && woken && report.error?.category === PARENT_MISSING) continue;
    // The same for a rejection that was overruled while another route was writing.
    if (woken && report.status === 'rejected' && patched('overruled-meanwhile')) continue;

    publish(step);
    if (step.next === 'finish') return report;
    if (step.next === 'fail') throw deadLetter(report);
    await condition(() => woken, Math.max(step.waitMs ?? 0, 1));
    if (pass > BRISK_PASSES) await sleep(Math.min(pass - BRISK_PASSES, MAX_PAUSE_SECONDS) * 1000);
  }
}

async function tryLocally(envelope: Envelope, progress: Progress | undefined): Promise<Step> {
  const { firstExecutionRunId, historyLength } = workflowInfo();
  // A local activity that dies with its process leaves no trace but a workflow task that timed out.
  const mayBeRepeat = historyLength > FIRST_TASK_HISTORY_LENGTH;
  try {
    return await tryEvent(envelope, firstExecutionRunId, progress, mayBeRepeat);
  } catch (error) {
    if (isCancellation(error)) throw error;
    const blank = { runId: '', startedAtMs: Date.now(), ended: {}, report: blankReport('processing') };
    return { next: 'continue', progress: progress ?? blank };
  }
}

async function deliver(envelope: Envelope, progress: Progress): Promise<Step> {
  try {
    return await deliverEvent(envelope, workflowInfo().firstExecutionRunId, progress);
  } catch (error) {
    const cause = error instanceof ActivityFailure ? error.cause : undefined;
    const last = cause instanceof ApplicationFailure ? (cause.details?.[0] as Progress | undefined) : undefined;
    if (last === undefined) throw error;
    return { next: 'fail', progress: last };
  }
}

function publish({ progress: { report }, recordLabels }: Step): void {
  upsertSearchAttributes([
    { key: SEARCH_ATTRIBUTES.status, value: report.status },
    ...(report.error || workflowInfo().typedSearchAttributes.get(SEARCH_ATTRIBUTES.errorCategory)
      ? [{ key: SEARCH_ATTRIBUTES.errorCategory, value: report.error?.category ?? null }]
      : []),
    ...(recordLabels?.length ? [{ key: SEARCH_ATTRIBUTES.record, value: recordLabels }] : []),
  ]);
  upsertMemo({ report });
}

function deadLetter({ error, attempts, records }: Report): ApplicationFailure {
  const failure = ApplicationFailure.nonRetryable(error?.message, error?.category, {
    ...error,
    attempt_count: attempts.length,
    attempts,
    records,
  });
  // The stack would point here for every dead letter, and bury the message in the Web UI.
  failure.stack = '';
  return failure;
}
