import { digestOf } from '../../base/values/digest.js';
import type { ConversionRule, RefundRule, ScreenRule } from '../../core/config/config.js';
import { amountOf, assess } from '../../core/conversions/assess.js';
import type { EventHeader } from '../../core/events/envelope.js';
import { keyword } from '../../core/events/labels.js';
import { type RouteOutcome, repeatedKey } from '../../core/events/outcome.js';
import type { Scope } from '../../core/mapping/scope.js';
import { type Conversion, conversionId, Ledger } from '../conversions/ledger.js';
import { holdUpFor } from './parent.js';
import type { Pass, RouteStep } from './pass.js';

/** The steps for `screen`, `commission` and `refund`. The ledger keeps their business keys, with their money. */

export const creditConversion: RouteStep = async (pass) => {
  const { scope, event } = pass;
  const rule = scope.route.conversion;
  if (rule === undefined) return undefined;
  const ledger = new Ledger(pass.store);
  const earlier = await earlierConversion(ledger, rule, event);
  const outcome =
    (earlier || scope.route.parent ? undefined : await awaitClick(pass, rule)) ??
    (await holdUpOf(ledger, earlier ?? (await openConversion(ledger, scope, rule, event)), rule.screen, event));
  pass.hasEffect = true;
  return outcome;
};

/** With no `parent` on the route, a record that the affiliate is to be read from is waited for as one. */
async function awaitClick(pass: Pass, rule: ConversionRule): Promise<RouteOutcome | undefined> {
  const trial = pass.scope.with({});
  const affiliate = rule.commission?.affiliate;
  if (affiliate === undefined || (await trial.value('commission.affiliate', affiliate)) !== undefined) return undefined;
  const missing = trial.facts.find(({ fields }) => fields === null);
  return missing && holdUpFor(pass, rule.implicitParent(missing.record), missing.key);
}

/** The conversion that this event has already made. A replay goes by that, whatever the config says by now. */
async function earlierConversion(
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

async function openConversion(
  ledger: Ledger,
  scope: Scope,
  rule: ConversionRule,
  event: EventHeader,
): Promise<Conversion> {
  const key = await businessKeyOf(scope, rule, event);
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

/** Undefined when it is credited. */
async function holdUpOf(
  ledger: Ledger,
  found: Conversion,
  screen: ScreenRule | undefined,
  event: EventHeader,
): Promise<RouteOutcome | undefined> {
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
  return status === 'rejected' ? { kind: 'rejected', reason } : undefined;
}

export const reverseConversion: RouteStep = async (pass) => {
  const { scope, event } = pass;
  const rule = scope.route.refund;
  if (rule === undefined) return undefined;
  const conversion_id = conversionId(rule.programme, await scope.key('refund.of', rule.of));
  const size = rule.total ?? rule.amount;
  const holder = await new Ledger(pass.store).refund({
    id: digestOf([conversion_id, await businessKeyOf(scope, rule, event)]),
    conversion_id,
    event: event.idempotency_key,
    kind: rule.total ? 'total' : 'amount',
    amount: size ? await amountOf(scope, rule.total ? 'refund.total' : 'refund.amount', size) : null,
    occurred_at: Date.parse(event.occurred_at),
  });
  pass.hasEffect = true;
  return holder === event.idempotency_key ? undefined : repeatedKey(holder);
};

async function businessKeyOf(scope: Scope, { once }: ConversionRule | RefundRule, event: EventHeader): Promise<string> {
  return once ? scope.key('once', once) : event.idempotency_key;
}
