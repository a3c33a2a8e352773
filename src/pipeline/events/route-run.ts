import { digestOf } from '../../base/values/digest.js';
import { formatDuration } from '../../base/values/duration.js';
import type { ConversionRule, ParentRule } from '../../core/config/config.js';
import { eventError, type RouteOutcome } from '../../core/events/outcome.js';
import { PARENT_MISSING, type RecordRef } from '../../core/events/report.js';
import { mapChange, mapParent } from '../../core/mapping/mapping.js';
import { mappingFailure, type Scope } from '../../core/mapping/scope.js';
import { applyRefund, earlierConversion, openConversion, outcomeOf } from '../conversions/convert.js';
import { Ledger } from '../conversions/ledger.js';
import { eraseByRoute } from '../privacy/erase-route.js';
import { contestKey } from './business-keys.js';
import { isParentReady } from './parents.js';
import { RecordDelivery, type RouteContext } from './record-delivery.js';

type Rest = () => Promise<RouteOutcome>;

/** One pass of one event down one route: condition, parent, conversion, mapping, business key, write. */
export class RouteRun {
  private record: RecordRef | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly context: RouteContext,
  ) {}

  /**
   * Does everything but the write. It returns the rest as a function, so that the routes of one event reach the writer
   * together and in the config's order.
   */
  async prepare(): Promise<Rest> {
    const prepared = await this.run().catch(mappingFailure);
    return async () => ({ record: this.record, ...(typeof prepared === 'function' ? await prepared() : prepared) });
  }

  private async run(): Promise<RouteOutcome | Rest> {
    const { scope, context } = this;
    const { when, once, write, conversion, refund, erase } = scope.route;
    const { store, event, source, body } = context;
    if (when && !(await scope.holds('when', when))) return { kind: 'skipped', reason: 'unrouted' };
    if (erase)
      return {
        kind: 'applied',
        record: await eraseByRoute(context.eraser, store, scope, erase, event.idempotency_key),
      };
    const key = write && (await scope.key('key', write.key));
    if (write && key) this.record = { record: write.record.record, key, crm_id: null };

    const { awaited, link } = await mapParent(scope, key);
    const holdUp = awaited && (await this.awaitParent(awaited.rule, awaited.key));
    if (holdUp) return holdUp;

    // The ledger keeps the business keys of conversions and refunds, in one transaction with their money.
    const money = conversion
      ? await this.convert(conversion)
      : refund && (await applyRefund(new Ledger(store), scope, refund, event));
    if (write === undefined || key === undefined || (money && money.kind !== 'applied'))
      return money ?? { kind: 'applied' };

    const change = { ...(await mapChange(scope, write, event, source.tieHints?.(body))), parent: link };
    const businessKey = once && !money ? digestOf([scope.route.id, await scope.key('once', once)]) : undefined;
    const beaten = businessKey && (await contestKey(context, businessKey, event.idempotency_key, context.progress));
    if (beaten) return beaten;
    return async () => {
      const outcome = await new RecordDelivery(scope, write, key, context).deliver(change, businessKey);
      return money && outcome.kind === 'skipped' ? { ...money, record: outcome.record } : outcome;
    };
  }

  private async convert(rule: ConversionRule): Promise<RouteOutcome> {
    const { scope } = this;
    const { store, event } = this.context;
    const ledger = new Ledger(store);
    const earlier = await earlierConversion(ledger, rule, event);
    const holdUp = earlier || scope.route.parent ? undefined : await this.awaitClick(rule);
    return (
      holdUp ?? outcomeOf(ledger, earlier ?? (await openConversion(ledger, scope, rule, event)), rule.screen, event)
    );
  }

  /** With no `parent` on the route, a record that the affiliate is to be read from is waited for as one. */
  private async awaitClick({ commission, implicitParent }: ConversionRule): Promise<RouteOutcome | undefined> {
    const trial = this.scope.with({});
    if (commission === undefined || (await trial.value('commission.affiliate', commission.affiliate)) !== undefined)
      return undefined;
    const missing = trial.facts.find(({ fields }) => fields === null);
    return missing && this.awaitParent(implicitParent(missing.record), missing.key);
  }

  private async awaitParent(rule: Omit<ParentRule, 'key'>, key: string): Promise<RouteOutcome | undefined> {
    const { store, event, progress } = this.context;
    if (await isParentReady(store, this.scope, rule, key, event.idempotency_key)) return undefined;
    const parent = `${rule.record.record} ${key}${rule.until ? ` with ${rule.until.text}` : ''}`;
    const untilMs = progress.startedAtMs + rule.waitMs;
    if (Date.now() < untilMs) return { kind: 'wait', status: 'waiting', reason: `waiting for ${parent}`, untilMs };
    if (rule.onTimeout === 'write') return undefined;
    const message = `${this.scope.route.label}: the parent ${parent} did not arrive within ${formatDuration(rule.waitMs)}`;
    return { kind: 'failed', error: eventError(PARENT_MISSING, message) };
  }
}
