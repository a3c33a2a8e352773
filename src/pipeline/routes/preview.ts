import type { JsonObject } from '../../base/values/json.js';
import type { Config, RecordConfig } from '../../core/config/config.js';
import { type Assessment, assess } from '../../core/conversions/assess.js';
import type { EventHeader } from '../../core/events/envelope.js';
import type { Listing } from '../../core/mapping/list.js';
import { mapParents } from '../../core/mapping/mapping.js';
import { MappingError, type Scope } from '../../core/mapping/scope.js';
import { fold, sameView } from '../../core/records/fold.js';
import { advances } from '../../core/records/standing.js';
import { type Change, EMPTY_STATE } from '../../core/records/state.js';
import type { Store } from '../../store/store.js';
import type { EventBody } from '../bodies/event-body.js';
import type { Forecast } from '../writer/forecast.js';
import { Membership } from './membership.js';
import { isRouted, Reading } from './reading.js';
import { routesFor, scopeFor } from './routing.js';

/** What one route makes of an event, with the config and the records as they are now. */
export type RoutePreview = {
  route: string;
  /** The position in the route's list, from 1. */
  element?: number;
} & (
  | { outcome: 'unrouted' }
  | { outcome: 'error'; error: string }
  | { outcome: 'conversion'; assessment: Assessment }
  | { outcome: 'refund'; conversion: string }
  /** It comes before the previews of its elements. `count` is null when the event has no such list. */
  | { outcome: 'list'; record: string; count: number | null; complete: boolean; removed: string[]; warning?: string }
  | {
      outcome: 'write' | 'unchanged' | 'stale';
      destination: string;
      object: string;
      record: string;
      key: string;
      operation: 'upsert' | 'delete';
      fields: JsonObject;
      /** The first of `parents`. */
      parent: { record: string; key: string } | null;
      parents: { record: string; key: string; label?: string }[];
      /** It is newer than what some field holds, whether or not its value differs. */
      is_newer: boolean;
      /** Present when the destination was asked. */
      forecast?: Forecast;
    }
);

/** Undefined where the destination is not to be asked. */
export type Forecaster = (
  record: RecordConfig,
  key: string,
  change: Change,
  membership: Change[],
) => Promise<Forecast | undefined>;

/** Maps an event without writing, waiting or claiming anything. */
export async function previewEvent(
  config: Config,
  store: Store,
  event: EventHeader,
  body: EventBody,
  forecaster?: Forecaster,
): Promise<RoutePreview[]> {
  const previews: RoutePreview[] = [];
  const scopes = routesFor(config, event.source, event.event_type).map((one) =>
    scopeFor(config, store, one, event, body),
  );
  const context = {
    store,
    forecaster,
    event,
    reading: new Reading(config.sources.get(event.source), event, body, scopes, false),
  };
  for (const scope of scopes) previews.push(...(await orError(scope, undefined, () => previewRoute(context, scope))));
  return previews;
}

interface Previewer {
  store: Store;
  event: EventHeader;
  reading: Reading;
  forecaster: Forecaster | undefined;
}

/** What was previewed before an error is kept. */
async function orError(
  scope: Scope,
  element: number | undefined,
  preview: () => AsyncGenerator<RoutePreview>,
): Promise<RoutePreview[]> {
  const previews: RoutePreview[] = [];
  try {
    for await (const one of preview()) previews.push(element ? { ...one, element } : one);
  } catch (error) {
    if (!(error instanceof MappingError)) throw error;
    previews.push({ route: scope.route.label, element, outcome: 'error', error: error.message });
  }
  return previews;
}

async function* previewRoute(context: Previewer, scope: Scope): AsyncGenerator<RoutePreview> {
  const { label: route, each, write, parents } = scope.route;
  if (!each || !write) return yield* previewOne(context, scope);
  if (!(await isRouted(scope))) return yield { route, outcome: 'unrouted' };
  const { store, reading } = context;
  const { record } = write.record;
  const listing = await reading.listing(scope);
  const removed: string[] = [];
  const lists = new Map<string | undefined, Membership>();
  for (const owner of listing?.owners ?? []) {
    const list = await Membership.of(
      { store, reading, event: context.event, scope },
      write,
      listing as Listing,
      owner,
      false,
    );
    lists.set(owner, list);
    for (const [key, changes] of await list.removals())
      if ((await outcomeOn(store, record, key, changes)).outcome === 'write') removed.push(key);
  }
  const { elements = [], isComplete = false, warning } = listing ?? {};
  yield {
    route,
    outcome: 'list',
    record,
    count: listing ? elements.length : null,
    complete: isComplete && parents.length > 0,
    removed,
    warning,
  };
  for (const { position, scope: own, key, owner, error } of elements) {
    const membership = key === undefined ? undefined : lists.get(owner)?.changesFor(key);
    if (error) yield { route, element: position, outcome: 'error', error: error.message };
    else yield* await orError(scope, position, () => previewOne(context, own, membership));
  }
}

async function* previewOne(
  { store, reading, forecaster }: Previewer,
  scope: Scope,
  membership: Change[] = [],
): AsyncGenerator<RoutePreview> {
  const { label: route, when, write, conversion, refund } = scope.route;
  if (when && !(await scope.holds('when', when))) return yield { route, outcome: 'unrouted' };
  if (refund) yield { route, outcome: 'refund', conversion: await scope.key('refund.of', refund.of) };
  if (conversion)
    yield { route, outcome: 'conversion', assessment: await assess(scope, conversion.screen, conversion.commission) };
  if (write === undefined) return;
  const { record, destination, object } = write.record;
  const key = await scope.key('key', write.key);
  const { awaited, links } = await mapParents(scope, key);
  const change = (await reading.change(scope, key, links)) as Change;
  const parents = awaited.map(({ rule, key }) => ({
    record: rule.record.record,
    key,
    ...(rule.link === true && { label: rule.label }),
  }));
  yield {
    route,
    ...(await outcomeOn(store, record, key, [change, ...membership])),
    destination,
    object,
    record,
    key,
    operation: change.delete ? 'delete' : 'upsert',
    fields: change.fields,
    parent: parents[0] ?? null,
    parents,
    forecast: await forecaster?.(write.record, key, change, membership),
  };
}

async function outcomeOn(
  store: Store,
  record: string,
  key: string,
  changes: Change[],
): Promise<{ outcome: 'write' | 'unchanged' | 'stale'; is_newer: boolean }> {
  const state = (await store.records.find(store.db, record, key))?.data.state ?? EMPTY_STATE;
  const { before, after, verdicts } = fold(state, [{ changes, idempotencyKey: '' }]);
  return {
    outcome: !sameView(before, after) ? 'write' : verdicts[0] === 'stale' ? 'stale' : 'unchanged',
    is_newer: changes.some((change) => advances(state, change)),
  };
}
