import type { JsonObject } from '../../base/values/json.js';
import type { Config, RecordConfig } from '../../core/config/config.js';
import { type Assessment, assess } from '../../core/conversions/assess.js';
import type { EventHeader } from '../../core/events/envelope.js';
import { mapParent } from '../../core/mapping/mapping.js';
import { MappingError } from '../../core/mapping/scope.js';
import { fold, sameView } from '../../core/records/fold.js';
import { advances } from '../../core/records/standing.js';
import { type Change, EMPTY_STATE } from '../../core/records/state.js';
import type { Store } from '../../store/store.js';
import { type EventBody, tieHintsOf } from '../bodies/event-body.js';
import type { Forecast } from '../writer/forecast.js';
import { changeOf, type Mapping } from './change.js';
import { routesFor, scopeFor } from './routing.js';

/** What one route makes of an event, with the config and the records as they are now. */
export type RoutePreview = { route: string } & (
  | { outcome: 'unrouted' }
  | { outcome: 'error'; error: string }
  | { outcome: 'conversion'; assessment: Assessment }
  | { outcome: 'refund'; conversion: string }
  | {
      outcome: 'write' | 'unchanged' | 'stale';
      destination: string;
      object: string;
      record: string;
      key: string;
      operation: 'upsert' | 'delete';
      fields: JsonObject;
      parent: { record: string; key: string } | null;
      /** It is newer than what some field holds, whether or not its value differs. */
      is_newer: boolean;
      /** Present when the destination was asked. */
      forecast?: Forecast;
    }
);

/** Undefined where the destination is not to be asked. */
export type Forecaster = (record: RecordConfig, key: string, change: Change) => Promise<Forecast | undefined>;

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
  for (const scope of scopes) {
    try {
      const hints = await tieHintsOf(config.sources.get(event.source), body);
      for await (const preview of previewRoute({ scope, scopes, event, hints }, store, forecaster))
        previews.push(preview);
    } catch (error) {
      if (!(error instanceof MappingError)) throw error;
      previews.push({ route: scope.route.label, outcome: 'error', error: error.message });
    }
  }
  return previews;
}

async function* previewRoute(mapping: Mapping, store: Store, forecaster?: Forecaster): AsyncGenerator<RoutePreview> {
  const { scope } = mapping;
  const { label: route, when, write, conversion, refund } = scope.route;
  if (when && !(await scope.holds('when', when))) return yield { route, outcome: 'unrouted' };
  if (refund) yield { route, outcome: 'refund', conversion: await scope.key('refund.of', refund.of) };
  if (conversion)
    yield { route, outcome: 'conversion', assessment: await assess(scope, conversion.screen, conversion.commission) };
  if (write === undefined) return;
  const { record, destination, object } = write.record;
  const key = await scope.key('key', write.key);
  const parent = await mapParent(scope, key);
  const change = await changeOf(mapping, write, key, parent.link);
  const state = (await store.records.find(store.db, record, key))?.data.state ?? EMPTY_STATE;
  const { before, after, verdicts } = fold(state, [{ changes: [change], idempotencyKey: '' }]);
  yield {
    route,
    outcome: !sameView(before, after) ? 'write' : verdicts[0] === 'stale' ? 'stale' : 'unchanged',
    destination,
    object,
    record,
    key,
    operation: change.delete ? 'delete' : 'upsert',
    fields: change.fields,
    parent: parent.awaited ? { record: parent.awaited.rule.record.record, key: parent.awaited.key } : null,
    is_newer: advances(state, change),
    forecast: await forecaster?.(write.record, key, change),
  };
}
