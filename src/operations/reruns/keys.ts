import { digestOf } from '../../base/values/digest.js';
import type { Route } from '../../core/config/config.js';
import type { Expression } from '../../core/config/expression.js';
import { MappingError } from '../../core/mapping/scope.js';
import { conversionId, Ledger } from '../../pipeline/conversions/ledger.js';
import { scopeFor } from '../../pipeline/routes/routing.js';
import type { RerunContext, StoredEvent } from './stored-event.js';

/** Who holds the business keys that today's routes give an event. This only reads. */

export interface Claim {
  id: string;
  /** The event that has the key, if any has. */
  holder?: string;
}

/** Undefined where the route's condition does not hold or a mapping fails, since then nothing is claimed. */
async function keyOf(
  { config, store }: RerunContext,
  route: Route,
  { envelope, body }: StoredEvent,
  expression: Expression | undefined,
): Promise<string | undefined> {
  const scope = scopeFor(config.current, store, route, envelope, body);
  try {
    if (route.when && !(await scope.holds('when', route.when))) return undefined;
    return expression ? await scope.key('once', expression) : envelope.idempotency_key;
  } catch (error) {
    if (error instanceof MappingError) return undefined;
    throw error;
  }
}

export async function writeClaim(context: RerunContext, route: Route, event: StoredEvent): Promise<Claim | undefined> {
  const key = route.write?.once && (await keyOf(context, route, event, route.write.once));
  if (key === undefined) return undefined;
  const id = digestOf([route.id, key]);
  const row = context.store.db.selectFrom('hw_business_keys').select('event').where('id', '=', id);
  return { id, holder: (await row.executeTakeFirst())?.event };
}

/** `isMade` says that the event has its conversion, under this key or an earlier one. */
export async function conversionClaim(
  context: RerunContext,
  route: Route,
  event: StoredEvent,
): Promise<(Claim & { isMade: boolean }) | undefined> {
  const rule = route.conversion;
  const key = rule && (await keyOf(context, route, event, rule.once));
  if (rule === undefined || key === undefined) return undefined;
  const ledger = new Ledger(context.store);
  const id = conversionId(rule.programme, key);
  const isMade = (await ledger.ofEvent(event.envelope.idempotency_key)).some(
    ({ programme }) => programme === rule.programme || !rule.allProgrammes.includes(programme),
  );
  return { id, holder: (await ledger.find(id))?.event, isMade };
}

/** `recorded` has the IDs of the refunds that the event has made of the same conversion. */
export async function refundClaim(
  context: RerunContext,
  route: Route,
  event: StoredEvent,
): Promise<(Claim & { recorded: string[] }) | undefined> {
  const rule = route.refund;
  if (rule === undefined) return undefined;
  const [of, key] = [await keyOf(context, route, event, rule.of), await keyOf(context, route, event, rule.once)];
  if (of === undefined || key === undefined) return undefined;
  const conversion = conversionId(rule.programme, of);
  const id = digestOf([conversion, key]);
  const query = context.store.db.selectFrom('hw_refunds').select(['id', 'event']);
  const refunds = await query.where('conversion_id', '=', conversion).execute();
  const recorded = refunds.filter((one) => one.event === event.envelope.idempotency_key).map((one) => one.id);
  return { id, holder: refunds.find((one) => one.id === id)?.event, recorded };
}
