import { ApplicationFailure, Context } from '@temporalio/activity';
import type { Json } from '../src/base/values/json.js';
import type { ImportRequest, Stretch } from '../src/core/jobs/import.js';
import type { EventProcessor, ProcessorContext } from '../src/pipeline/events/processor.js';
import { DryRuns } from '../src/pipeline/import/dry-run.js';
import { Loader } from '../src/pipeline/import/loader.js';
import { runStretch } from '../src/pipeline/import/stretch.js';
import { classified } from './classified.js';

export interface ImportActivities {
  /** `job` is the same for all runs of one import. */
  importStretch(request: ImportRequest, job: string, kind: string, cursor?: Json): Promise<Stretch>;
}

export function createImportActivities(context: ProcessorContext, processor: EventProcessor): ImportActivities {
  const dryRuns = new DryRuns(context);
  return {
    importStretch: (request, job, kind, cursor) =>
      classified(async () => {
        const source = context.config.current.sources.get(request.source);
        const importer = source?.adapter.importer;
        if (!source || !importer)
          throw ApplicationFailure.nonRetryable(
            `This worker's config has no source ${request.source} to import from.`,
            'config',
          );
        const taker = request.dryRun ? dryRuns.of(job, source) : new Loader(context, processor, source);
        return runStretch(importer, kind, cursor ?? undefined, taker, Context.current().cancellationSignal);
      }),
  };
}
