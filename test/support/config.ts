import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { loadConfig } from '../../src/config/load.js';
import { tempDir } from './files.js';

/** Loads a config given as an object, as text or as bytes. In messages the file is named `hookwell.yaml`. */
export function configFrom(config, files = {}) {
  const dir = tempDir();
  const isObject = typeof config !== 'string' && !Buffer.isBuffer(config);
  const all = { ...files, 'hookwell.yaml': isObject ? stringify({ version: 1, ...config }) : config };
  for (const [name, content] of Object.entries(all)) writeFileSync(join(dir, name), content);
  try {
    const loaded = loadConfig({ file: join(dir, 'hookwell.yaml'), dataDir: dir });
    return { ...loaded, warnings: loaded.warnings.map((warning) => warning.replace(`${dir}/`, '')) };
  } catch (error) {
    error.message = error.message.replaceAll(`${dir}/`, '');
    throw error;
  } finally {
    rmSync(dir, { recursive: true });
  }
}
