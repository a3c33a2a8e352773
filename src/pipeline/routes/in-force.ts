import type { Logger } from '../../base/logger.js';
import type { LiveConfig } from '../../config/live.js';
import type { Config, Route } from '../../core/config/config.js';
import { succeed } from '../../core/edits/succession.js';
import type { Progress } from '../../core/events/step.js';
import { holdingsOf, loadFootprint, saveFootprint } from '../../store/footprint.js';
import type { Store } from '../../store/store.js';

interface Holder {
  config: LiveConfig;
  store: Store;
  logger: Logger;
}

const adopted = new WeakMap<Config, Promise<Config>>();

/** The current config, with the IDs under which the store has its data. Routes that change anything need this one. */
export function configInForce(holder: Holder): Promise<Config> {
  const { current } = holder.config;
  const config =
    adopted.get(current) ??
    adopt(current, holder).catch((error: unknown) => {
      adopted.delete(current);
      throw error;
    });
  adopted.set(current, config);
  return config;
}

async function adopt(loaded: Config, { store, logger }: Holder): Promise<Config> {
  const held = await holdingsOf(store.db);
  const { config, questions, consequences } = await store.locked('config', async (tx) => {
    const succession = succeed(await loadFootprint(tx), loaded, held, Date.now());
    await saveFootprint(tx, succession.footprint, succession.questions);
    return succession;
  });
  for (const question of questions) logger.error(question);
  for (const consequence of consequences) logger.warn(consequence);
  return config;
}

/**
 * Before there were footprints, an unnamed route's ID passed to its twin when it was removed. So what such progress
 * says has ended is looked at again, once. A write that was applied still counts towards the event's status.
 */
export function withLastingIds(progress: Progress, routes: Route[]): Progress {
  if (progress.hasLastingIds) return progress;
  const ended = Object.entries(progress.ended).flatMap(([id, end]) => {
    const isSuspect = routes.some((route) => route.id === id && !route.traits.isNamed && !route.erase);
    if (!isSuspect) return [[id, end] as const];
    return end.kind === 'applied' ? [[`${id} (earlier)`, end] as const] : [];
  });
  return { ...progress, ended: Object.fromEntries(ended), hasLastingIds: true };
}
