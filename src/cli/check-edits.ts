import { messageOf } from '../base/errors.js';
import type { Config } from '../core/config/config.js';
import { succeed } from '../core/edits/succession.js';
import { holdingsOf, loadFootprint } from '../store/footprint.js';
import { peekAtStore } from './try-store.js';

const FOOTPRINT_SINCE_VERSION = 3;

/** What the config would mean for what the store holds. The store is only read. */
export async function editWarnings(config: Config, dataDir: string): Promise<string[]> {
  try {
    const store = await peekAtStore(config, dataDir);
    try {
      const footprint = store.version >= FOOTPRINT_SINCE_VERSION ? await loadFootprint(store.db) : undefined;
      const { questions, consequences } = succeed(footprint, config, await holdingsOf(store.db), Date.now());
      return [...questions, ...consequences];
    } finally {
      await store.close();
    }
  } catch (error) {
    // No warning: a config is often checked far from its store.
    console.error(`note: The config was not compared with stored data. ${messageOf(error)}`);
    return [];
  }
}
