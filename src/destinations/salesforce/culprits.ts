import type { WriteResult } from '../../core/adapters/destination.js';
import { inBatches } from '../shared/steps.js';

const AUTOMATION = /\b(CANNOT_INSERT_UPDATE_ACTIVATE_ENTITY|CANNOT_EXECUTE_FLOW_TRIGGER)\b/;

/**
 * A trigger or flow that fails on one record fails the others of its call too. Those are sent again in halves, until
 * each has landed or has failed alone. Only the first call throws.
 */
export async function isolatingCulprits<T>(
  entries: T[],
  keyOf: (entry: T) => string,
  send: (entries: T[]) => Promise<Map<string, WriteResult>>,
): Promise<Map<string, WriteResult>> {
  const results = await send(entries);
  const suspects = entries.filter((entry) => {
    const result = results.get(keyOf(entry));
    return result?.ok === false && result.error.kind === 'refused' && AUTOMATION.test(result.error.message);
  });
  if (suspects.length < 2) return results;
  await inBatches(
    suspects,
    async (half) => {
      for (const [key, result] of await isolatingCulprits(half, keyOf, send)) results.set(key, result);
    },
    (entry, error) => results.set(keyOf(entry), { ok: false, error }),
    Math.ceil(suspects.length / 2),
  );
  return results;
}
