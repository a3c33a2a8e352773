import { Refusal } from '../../base/http/refusal.js';
import type { Route } from '../../core/config/config.js';
import { fromSearchable } from '../../core/events/labels.js';
import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.js';
import { routesFor } from '../../pipeline/routes/routing.js';
import { type Run, reportOf } from '../../pipeline/runs/runs.js';
import type { RerunContext } from './context.js';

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
  return undefined;
}
