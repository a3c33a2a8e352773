import { type Json, textAt } from '../../base/values/json.js';
import type { TieHints } from '../../core/adapters/tie-hints.js';

const RUN_ACTIONS = ['requested', 'queued', 'waiting', 'in_progress', 'completed'];

/** GitHub's times are whole seconds, and a deleted object still shows the time of its last edit. */
export function githubTieHints(body: Json): TieHints | undefined {
  const action = textAt(body, 'action');
  if (action === undefined) return undefined;
  return {
    phase: action === 'created' || action === 'opened' ? -1 : action === 'deleted' ? 1 : 0,
    stage: 1 + RUN_ACTIONS.indexOf(action),
    after: {},
  };
}
