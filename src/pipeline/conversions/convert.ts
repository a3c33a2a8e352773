import { digestOf } from '../../base/values/digest.js';
import type { ConversionRule, RefundRule, ScreenRule } from '../../core/config/config.js';
import { amountOf, assess } from '../../core/conversions/assess.js';
import type { EventHeader } from '../../core/events/envelope.js';
import { keyword } from '../../core/events/labels.js';
import { type RouteOutcome, repeatedKey } from '../../core/events/outcome.js';
import type { Scope } from '../../core/mapping/scope.js';
import { type Conversion, conversionId, type Ledger } from './ledger.js';

/** What a route with `screen`, `commission` or `refund` does with one event. */

/** The conversion that this event has already made. A replay goes by that, whatever the config says by now. */
export async function earlierConversion(
  ledger: Ledger,
  rule: ConversionRule,
  event: EventHeader,
): Promise<Conversion | undefined> {
  const made = await ledger.ofEvent(event.idempotency_key);
  // One under a name that no route has any more was made before its programme was renamed.
  return (
    made.find(({ programme }) => programme === rule.programme) ??
    made.find(({ programme }) => !rule.allProgrammes.includes(programme))
  );
}

export async function openConversion(
  ledger: Ledger,
  scope: Scope,
  rule: ConversionRule,
  event: EventHeader,
): Promise<Conversion> {
  const key = await businessKeyOf(scope, event);
  const id = conversionId(rule.programme, key);
  const earlier = await ledger.find(id);
  if (earlier) return earlier;
  const data = await assess(scope, rule.screen, rule.commission);
  const times = { occurred_at: Date.parse(event.occurred_at), created_at: Date.now() };
  return ledger.open({
    id,
    programme: rule.programme,
    key: keyword(key),
    event: event.idempotency_key,
    status: data.verdict,
    data,
    ...times,
  });
}

/** `applied` means that it is credited. */
export async function outcomeOf(
  ledger: Ledger,
  found: Conversion,
  screen: ScreenRule | undefined,
  event: EventHeader,
): Promise<RouteOutcome> {
  if (found.event !== event.idempotency_key) return repeatedKey(found.event);
  const untilMs = screen?.wait === undefined ? undefined : found.created_at + screen.wait;
  if (found.status === 'held' && screen && untilMs !== undefined && Date.now() >= untilMs) {
    const review = {
      decision: screen.onTimeout,
      actor: 'Hookwell',
      note: 'Nobody decided within the time limit.',
      at: new Date().toISOString(),
    };
    await ledger.decide(found.id, review, false);
  }
  const { status, data } = (found.status === 'held' && (await ledger.watch(found))) || found;
  const reason = data.reasons.join(', ');
  if (status === 'held') return { kind: 'wait', status, reason, untilMs };
  return status === 'rejected' ? { kind: 'rejected', reason } : { kind: 'applied' };
}

export async function applyRefund(
  ledger: Ledger,
  scope: Scope,
  rule: RefundRule,
  event: EventHeader,
): Promise<RouteOutcome> {
  const conversion_id = conversionId(rule.programme, await scope.key('refund.of', rule.of));
  const size = rule.total ?? rule.amount;
  const holder = await ledger.refund({
    id: digestOf([conversion_id, await businessKeyOf(scope, event)]),
    conversion_id,
    event: event.idempotency_key,
    kind: rule.total ? 'total' : 'amount',
    amount: size ? await amountOf(scope, rule.total ? 'refund.total' : 'refund.amount', size) : null,
    occurred_at: Date.parse(event.occurred_at),
  });
  return holder === event.idempotency_key ? { kind: 'applied' } : repeatedKey(holder);
}

async function businessKeyOf(scope: Scope, event: EventHeader): Promise<string> {
  return scope.route.once ? scope.key('once', scope.route.once) : event.idempotency_key;
}
