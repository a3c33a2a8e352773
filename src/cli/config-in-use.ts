import { existsSync } from 'node:fs';
import { UserError } from '../base/errors.js';
import type { Config, SourceConfig } from '../core/config/config.js';
import { readAddresses } from '../runtime/addresses.js';
import { DEFAULT_CONFIG } from './options.js';

/** The config that is named, or else the one that the server on this data folder was started with. */
export function configFileInUse(options: { config?: string; data: string }): string {
  const served = readAddresses(options.data)?.config;
  return options.config ?? (served !== undefined && existsSync(served) ? served : DEFAULT_CONFIG);
}

export async function configInUse(options: { config?: string; data: string }): Promise<Config> {
  const { loadConfig } = await import('../config/load.js');
  return loadConfig({ file: configFileInUse(options), dataDir: options.data });
}

export function sourceNamed(config: Config, name: string): SourceConfig {
  const source = config.sources.get(name);
  if (source) return source;
  throw new UserError(`${config.file} has no source "${name}". It has: ${[...config.sources.keys()].join(', ')}.`);
}
