import { digestOf } from '../../base/values/digest.js';
import type { ConversionRule, KeySpace, RefundRule, ScreenRule } from '../../core/config/config.js';
import { amountOf, assess } from '../../core/conversions/assess.js';
import type { EventHeader } from '../../core/events/envelope.js';
import { keyword } from '../../core/events/labels.js';
import { type RouteOutcome, repeatedKey } from '../../core/events/outcome.js';
import type { Scope } from '../../core/mapping/scope.js';
import { type Conversion, conversionId, Ledger } from '../conversions/ledger.js';
import { countsIn, findSpent, type Holding, keysBy, type Seeker, unsettled } from './earlier-keys.js';
import { holdUpFor } from './parent.js';
import type { Pass, RouteStep } from './pass.js';

/** The steps for `screen`, `commission` and `refund`. The ledger keeps their business keys, with their money. */

export const creditConversion: RouteStep = async (pass) => {
  const { scope, event } = pass;
  const rule = scope.route.conversion;
  if (rule === undefined) return undefined;
  const ledger = new Ledger(pass.store);
  const earlier = await earlierConversion(ledger, rule, event);
  const awaited = earlier || scope.route.parents.length > 0 ? undefined : await awaitClick(pass, rule);
  if (awaited) return awaited;
  const { spent, outcome } = earlier ? { spent: earlier } : await openConversion(ledger, pass, rule);
  pass.hasEffect = true;
  return spent ? holdUpOf(ledger, spent, rule.screen, event) : outcome;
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
export async function earlierConversion(
  ledger: Ledger,
  rule: ConversionRule,
  event: EventHeader,
): Promise<Conversion | undefined> {
  const made = await ledger.ofEvent(event.idempotency_key);
  const isInherited = (one: Conversion): boolean =>
    rule.formers.some((former) => former.id === one.programme && !former.question && countsIn(former, one));
  // One in a programme that no route has any more may be this one's, and paying again cannot be undone.
  return (
    made.find(({ programme }) => programme === rule.programme) ??
    made.find(isInherited) ??
    made.find(({ programme }) => !rule.allProgrammes.includes(programme))
  );
}

export async function holderOfSale(
  seeker: Seeker,
  rule: ConversionRule,
): Promise<Holding<Conversion> & { key: string }> {
  const { programme, once, formers } = rule;
  const key = await businessKeyOf(seeker.scope, rule, seeker.event);
  const find = (space: string, spelling: string): Promise<Conversion | undefined> =>
    new Ledger(seeker.store).find(conversionId(space, spelling));
  const found = await findSpent(seeker, { once, key, spaces: [{ id: programme }, ...formers], find });
  return { id: conversionId(programme, key), key, ...found };
}

/** The conversion that has the event's business key, which is a new one if none had. */
async function openConversion(
  ledger: Ledger,
  pass: Pass,
  rule: ConversionRule,
): Promise<{ spent?: Conversion; outcome?: RouteOutcome }> {
  const { scope, event } = pass;
  const { programme, name, formers } = rule;
  const { id, key, ...earlier } = await holderOfSale(pass, rule);
  if (earlier.spent || earlier.outcome) return earlier;

  const spellings = [key, ...(await keysBy(scope, scope.route.past.onces))];
  const earlyRefundsAt = [programme, ...formers.flatMap((former) => (former.question ? [] : [former.id]))]
    .flatMap((space) => spellings.map((spelling) => conversionId(space, spelling)))
    .filter((other) => other !== id);
  const assessment = await assess(scope, rule.screen, rule.commission);
  const conversion: Conversion = {
    id,
    programme,
    key: keyword(key),
    event: event.idempotency_key,
    status: assessment.verdict,
    data: rule.commission && name !== programme ? { ...assessment, programme: name } : assessment,
    occurred_at: Date.parse(event.occurred_at),
    created_at: Date.now(),
  };
  return { spent: await ledger.open(conversion, earlyRefundsAt) };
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
  const ledger = new Ledger(pass.store);
  pass.hasEffect = true;
  const holding = await holderOfRefund(pass, rule);
  if (holding === undefined) return undefined;
  const { id, conversion_id, isMatched, spent, outcome } = holding;
  if (outcome) return outcome;
  const size = rule.total ?? rule.amount;
  const holder =
    spent?.event ??
    (await ledger.refund({
      id,
      conversion_id,
      event: event.idempotency_key,
      kind: rule.total ? 'total' : 'amount',
      amount: size ? await amountOf(scope, rule.total ? 'refund.total' : 'refund.amount', size) : null,
      occurred_at: Date.parse(event.occurred_at),
    }));
  if (pass.scopes.filter(({ route }) => route.refund).length === 1)
    await ledger.withdrawUnmatched(event.idempotency_key, conversion_id);
  if (!isMatched) {
    pass.warning = `${scope.route.label}: the programme ${rule.name} had no conversion with this refund's key. Nothing was reversed, and the refund is applied if its sale comes later.`;
  }
  return holder === event.idempotency_key ? undefined : repeatedKey(holder);
};

/** Undefined when this event has already made its refund. */
export async function holderOfRefund(
  seeker: Seeker,
  rule: RefundRule,
): Promise<(Holding<{ event: string }> & { conversion_id: string; isMatched: boolean }) | undefined> {
  const { scope, event } = seeker;
  const ledger = new Ledger(seeker.store);
  if (await hasReversed(ledger, seeker, rule)) return undefined;
  const of = await scope.key('refund.of', rule.of);
  const sale = await saleOf(ledger, rule, [of, ...(await keysBy(scope, rule.formerOfs))]);
  const conversion_id = sale?.id ?? conversionId(rule.programme, of);
  const key = await businessKeyOf(scope, rule, event);
  const found = sale?.question
    ? { outcome: unsettled(seeker, sale.question) }
    : await findSpent(seeker, {
        once: rule.once,
        key,
        // A refund that came before its sale has its ID from the programme of that time.
        spaces: [...new Set([conversion_id, ...rule.formers.map(({ id }) => conversionId(id, of))])].map((id) => ({
          id,
        })),
        find: (space, spelling) => ledger.findRefund(digestOf([space, spelling]), conversion_id),
      });
  return { id: digestOf([conversion_id, key]), conversion_id, isMatched: sale !== undefined, ...found };
}

/** Whether this event has already reversed a sale. A rerun goes by that, whatever `of` gives by now. */
async function hasReversed(ledger: Ledger, { event, scopes }: Seeker, rule: RefundRule): Promise<boolean> {
  const reversed = await ledger.programmesReversedBy(event.idempotency_key);
  const routed = scopes.flatMap(({ route }) => route.refund?.programme ?? []);
  const inherited = [...rule.namesakes, ...rule.formers.map(({ id }) => id)].filter((id) => !routed.includes(id));
  const own = reversed.filter((programme) => programme === rule.programme || inherited.includes(programme));
  // Each refund route of the event reverses one sale at most.
  return own.length >= routed.filter((programme) => programme === rule.programme).length;
}

async function saleOf(
  ledger: Ledger,
  { programme, name, formers, namesakes }: RefundRule,
  keys: string[],
): Promise<Pick<KeySpace, 'id' | 'question'> | undefined> {
  const spaces: KeySpace[] = [{ id: programme }, ...namesakes.map((id) => ({ id })), ...formers];
  for (const key of keys) {
    for (const [index, space] of spaces.entries()) {
      const sale = await ledger.find(conversionId(space.id, key));
      if (sale === undefined || !countsIn(space, sale)) continue;
      const isNamesake = index > 0 && index <= namesakes.length;
      if (!isNamesake || (sale.data.programme ?? sale.programme) === name)
        return { id: sale.id, question: space.question };
    }
  }
  return undefined;
}

async function businessKeyOf(scope: Scope, { once }: ConversionRule | RefundRule, event: EventHeader): Promise<string> {
  return once ? scope.key('once', once) : event.idempotency_key;
}
