import { canMatch, type Snapshot } from '../../core/adapters/importer.js';
import type { RecordConfig, SourceConfig } from '../../core/config/config.js';
import { arrivalOf } from '../../core/events/header.js';
import { eventError, type RouteOutcome } from '../../core/events/outcome.js';
import { ProviderApiError } from '../../providers/shared/api.js';
import { reportOf } from '../runs/runs.js';
import type { Pass } from './pass.js';
import { takesImports } from './routing.js';
import { retryOf } from './write.js';

/** The parent's arrival wakes the child. This is for when its event ends some other way. */
const LOOK_AGAIN_MS = 15_000;
const MOST_BETWEEN_LOOKS_MS = 3_600_000;

/** The children of one parent share a request. By source, kind of record and key. */
const underWay = new Map<string, Promise<string | undefined>>();

/**
 * Asks the child's source for a missing parent, and starts an event for it. Returns until when to wait for that, an
 * outcome if the provider has failed, or why the parent will not come.
 */
export async function fetchParent(
  pass: Pass,
  record: RecordConfig,
  key: string,
): Promise<number | string | RouteOutcome> {
  const { event, runs, scope, progress } = pass;
  const source = pass.config.current.sources.get(event.source) as SourceConfig;
  if (!source.adapter.importer?.fetch) return `the source ${source.name} cannot fetch it`;
  const id = JSON.stringify([source.name, record.record, key]);
  const started = underWay.get(id) ?? start(pass, source, record, key).finally(() => underWay.delete(id));
  underWay.set(id, started);
  let parentEvent: string | undefined;
  try {
    parentEvent = await started;
  } catch (error) {
    if (!(error instanceof ProviderApiError)) throw error;
    const { permanent, httpStatus, retryAfterMs } = error.details;
    if (permanent) return `could not be fetched. ${error.message}`;
    return retryOf(
      pass,
      scope.route.write?.record ?? record,
      eventError('provider_api', error.message, httpStatus),
      retryAfterMs,
    );
  }
  if (parentEvent === undefined) return `${source.name} does not have it`;
  const run = await runs.describe(parentEvent);
  if (run && run.status.name !== 'RUNNING')
    return `the event that fetched it, ${parentEvent}, ended as ${reportOf(run).status}`;
  const waitedMs = Date.now() - progress.startedAtMs;
  return Date.now() + Math.min(Math.max(waitedMs, LOOK_AGAIN_MS), MOST_BETWEEN_LOOKS_MS);
}

async function start(
  pass: Pass,
  source: SourceConfig,
  { record }: RecordConfig,
  key: string,
): Promise<string | undefined> {
  const { importer } = source.adapter;
  const routes = pass.config.current.routes.filter(
    (route) =>
      route.source === source.name && takesImports(route) && route.write?.record.record === record && !route.each,
  );
  for (const kind of importer?.kinds ?? []) {
    if (!routes.some((route) => canMatch(kind, route))) continue;
    const snapshot: Snapshot | undefined = await importer?.fetch?.(kind.name, key, pass.event.context);
    if (snapshot) return (await pass.intake.accept(source, snapshot.event, arrivalOf(snapshot, Date.now()))).key;
  }
  return undefined;
}
