import { Refusal } from '../../base/http/refusal.js';
import type { Route } from '../../core/config/config.js';
import { fromSearchable } from '../../core/events/labels.js';
import { repeatedKey } from '../../core/events/outcome.js';
import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.js';
import { routesFor } from '../../pipeline/routes/routing.js';
import { type Run, reportOf } from '../../pipeline/runs/runs.js';
import { conversionClaim, refundClaim } from './keys.js';
import { type RerunContext, readEvent } from './stored-event.js';

const REPEAT = (repeatedKey('') as { reason: string }).reason;

export function routesOf({ config }: RerunContext, { typedSearchAttributes: attributes }: Run): Route[] {
  const type = fromSearchable(attributes.get(SEARCH_ATTRIBUTES.type) ?? '');
  return routesFor(config.current, attributes.get(SEARCH_ATTRIBUTES.source) ?? '', type);
}

/** Why this run, its event's latest, is not to be rerun. */
export async function obstacleTo(context: RerunContext, run: Run): Promise<Refusal | undefined> {
  const { status, reason } = reportOf(run);
  const refusal = (code: string, message: string): Refusal => new Refusal(409, code, message);
  if (run.status.name === 'RUNNING') return refusal('not_ended', `This event has not ended: its status is ${status}.`);
  if (reason === 'erased') return refusal('erased', 'This event was erased, so there is nothing to rerun.');
  if (await context.runs.isIgnored(run))
    return refusal('ignored', 'This dead letter is ignored. Replay it to take that back.');
  const source = run.typedSearchAttributes.get(SEARCH_ATTRIBUTES.source) ?? '';
  if (!context.config.current.sources.has(source))
    return refusal('no_source', `The source ${source} is no longer in the config.`);
  const routes = routesOf(context, run);
  if (status === 'succeeded' && routes.some((route) => route.erase))
    return refusal('would_erase_again', 'This event asks for an erasure, which would take what has come since.');
  if (await wouldCountTwice(context, run, routes))
    return refusal('would_count_twice', 'Its sale or refund is in the ledger under a key that "once" no longer gives.');
  return undefined;
}

/** After a change to `once`, the ledger would take a sale or a refund that it has for a new one. */
async function wouldCountTwice(context: RerunContext, run: Run, routes: Route[]): Promise<boolean> {
  const paying = routes.filter((route) => route.conversion || route.refund);
  const event = paying.length > 0 ? await readEvent(context, run) : undefined;
  if (event === undefined) return false;
  const { reason } = reportOf(run);
  const firstRun = reason?.startsWith(REPEAT) ? await context.runs.describe(reason.slice(REPEAT.length)) : undefined;
  const first = await readEvent(context, firstRun);
  for (const route of paying) {
    const refund = await refundClaim(context, route, event);
    if (refund && refund.holder === undefined && refund.recorded.length > 0) return true;
    const sale = await conversionClaim(context, route, event);
    const claim = refund ?? (sale?.isMade ? undefined : sale);
    if (claim === undefined || claim.holder !== undefined || !reason?.startsWith(REPEAT)) continue;
    // It was a repeat, and its key is free now. It is a new sale only if the first event can be shown to have another.
    const firstClaim = first && (await (refund ? refundClaim : conversionClaim)(context, route, first));
    if (firstClaim === undefined || firstClaim.id === claim.id) return true;
  }
  return false;
}
