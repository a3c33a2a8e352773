import { UserError } from '../base/errors.js';
import { printable } from './output.js';

export interface KeyResults {
  keys: string[];
  refused: { key: string; error: string }[];
}

/** A key that is refused does not stop the others, and makes the exit code 1. */
export async function eachKey(keys: string[], act: (key: string) => Promise<unknown>): Promise<KeyResults> {
  const results: KeyResults = { keys: [], refused: [] };
  for (const key of keys) {
    try {
      await act(key);
      results.keys.push(key);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      console.error(printable(`${key}: ${error.message}`));
      results.refused.push({ key, error: error.message });
      process.exitCode = 1;
    }
  }
  return results;
}
