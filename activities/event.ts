import { ApplicationFailure, Context } from '@temporalio/activity';
import { within } from '../src/base/timing.js';
import type { Envelope } from '../src/core/events/envelope.js';
import type { Report } from '../src/core/events/report.js';
import type { Progress, Step } from '../src/core/events/step.js';
import type { EventProcessor } from '../src/pipeline/events/processor.js';
import { heartbeating } from './heartbeat.js';

export interface EventActivities {
  /** The local activity: one pass over the event's routes, given up after a few seconds. */
  tryEvent(
    envelope: Envelope,
    firstRunId: string,
    progress: Progress | undefined,
    mayBeRepeat?: boolean,
  ): Promise<Step>;
  /** The normal activity: the same pass with no hurry, which fails and is retried while the destination does. */
  deliverEvent(envelope: Envelope, firstRunId: string, progress: Progress): Promise<Step>;
}

/** A local activity holds its workflow task open, and with it a worker slot and any signal. */
const LOCAL_PATIENCE_MS = 3000;

export function createEventActivities(processor: EventProcessor): EventActivities {
  const resume = (envelope: Envelope, firstRunId: string, progress: Progress | undefined): Promise<Progress> =>
    processor.resume(envelope, { runId: Context.current().info.workflowExecution?.runId ?? '', firstRunId }, progress);

  return {
    async tryEvent(envelope, firstRunId, earlier, mayBeRepeat) {
      const progress = await resume(envelope, firstRunId, earlier);
      const step: Step = (await within(LOCAL_PATIENCE_MS, processor.pass(envelope, progress, mayBeRepeat))) ?? {
        next: 'continue',
        progress: { ...progress, report: { ...progress.report, status: 'processing', reason: null } },
      };
      processor.announce(envelope, progress, step);
      return step;
    },

    async deliverEvent(envelope, firstRunId, given) {
      const context = Context.current();
      // Heartbeat details carry the progress from one attempt to the next without adding to the history.
      const progress = await resume(envelope, firstRunId, (context.info.heartbeatDetails as Progress) ?? given);
      if (waitLeftMs(progress.report) > 0) throw failureFor({ next: 'continue', progress });

      const step = await heartbeating(processor.pass(envelope, progress, context.info.attempt > 1), progress);
      if (step.next === 'fail') throw failureFor(step);
      processor.announce(envelope, progress, step);
      // The first failure is returned, so that the workflow can show the event as retrying.
      if (step.next === 'continue' && given.report.status === 'retrying') {
        context.heartbeat(step.progress);
        throw failureFor(step);
      }
      return step;
    },
  };
}

function waitLeftMs(report: Report): number {
  return report.next_attempt_at === null ? 0 : Date.parse(report.next_attempt_at) - Date.now();
}

function failureFor({ next, progress }: Step): ApplicationFailure {
  const { error } = progress.report;
  const failure = ApplicationFailure.create({
    message: error?.message,
    type: error?.category,
    ...(next === 'fail'
      ? { nonRetryable: true, details: [progress] }
      : { nextRetryDelay: Math.max(waitLeftMs(progress.report), 1) }),
  });
  failure.stack = '';
  return failure;
}
