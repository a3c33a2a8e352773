import type { TieHints } from '../../core/adapters/tie-hints.js';
import type { RecordWrite } from '../../core/config/config.js';
import type { EventHeader } from '../../core/events/envelope.js';
import { mapChange, mapParent } from '../../core/mapping/mapping.js';
import { MappingError, type Scope } from '../../core/mapping/scope.js';
import type { Change, ParentLink } from '../../core/records/state.js';

export interface Mapping {
  scope: Scope;
  /** Those of all the event's routes, in the config's order. */
  scopes: Scope[];
  event: EventHeader;
  hints: TieHints | undefined;
}

/**
 * One route's change, with what the event's other routes make of the same key. Routes that wait or are retried reach
 * the writer in any order, and this lets the merge give the later route the last word all the same.
 */
export async function changeOf(
  mapping: Mapping,
  write: RecordWrite,
  key: string,
  parent?: ParentLink,
): Promise<Change> {
  const { scope, scopes, event, hints } = mapping;
  const change = await mapChange(scope, write, event, hints);
  const peers: Change['peers'] = [];
  for (const [index, other] of scopes.entries()) {
    if (other === scope || other.route.write?.record.record !== write.record.record) continue;
    const peer = await peerOf({ ...mapping, scope: other }, other.route.write, key);
    if (peer) peers.push({ ...peer, isLater: index > scopes.indexOf(scope) });
  }
  return { ...change, parent, peers, isRemembered: write.record.isAwaitedUntil };
}

async function peerOf({ scope, event, hints }: Mapping, write: RecordWrite, key: string): Promise<Change | undefined> {
  // A scope of its own, so that what it reads now is not what that route has to go by later.
  const trial = scope.with({});
  const { when } = scope.route;
  try {
    if ((when && !(await trial.holds('when', when))) || (await trial.key('key', write.key)) !== key) return undefined;
    return { ...(await mapChange(trial, write, event, hints)), parent: (await mapParent(trial, key)).link };
  } catch (error) {
    // That route reports it.
    if (error instanceof MappingError) return undefined;
    throw error;
  }
}
