import type { Express, Router } from 'express';
import { createLogger } from '../base/logger.js';
import { LiveConfig } from '../config/live.js';
import { BUILT_IN } from '../config/load.js';
import type { DestinationType } from '../core/adapters/destination.js';
import type { Provider } from '../core/adapters/provider.js';
import { adminApp } from '../operations/admin/app.js';
import { ensureAdminToken } from '../operations/admin/token.js';
import { targetFromEnvironment } from '../temporal/connection.js';
import { type Role, startGateway } from './gateway.js';

export interface HookwellOptions {
  /** The path of the config file. */
  config: string;
  /** For the SQLite store and the admin token. Default `.hookwell`. */
  dataDir?: string;
  role?: Role;
  /** Further values for `provider` and for a destination's `type`. Every process needs the same ones. */
  providers?: Record<string, Provider>;
  destinations?: Record<string, DestinationType>;
}

export interface Hookwell {
  /** Serves `/:source`. Mount it before any body parser, since signatures are over the raw bytes. */
  ingress: Router;
  /** The console, the admin API, health checks and metrics. Serve it at the root of a private port. */
  admin: Express;
  /** Rejects if the worker fails. Left unhandled, that ends the process. */
  failure: Promise<never>;
  /** Finishes the writes under way. Stop taking requests first. */
  stop(): Promise<void>;
}

/** Runs Hookwell inside your own app, against the Temporal named by `TEMPORAL_ADDRESS` and its sibling variables. */
export async function startHookwell(options: HookwellOptions): Promise<Hookwell> {
  const { dataDir = '.hookwell', role = 'all' } = options;
  const registry = {
    providers: { ...BUILT_IN.providers, ...options.providers },
    destinations: { ...BUILT_IN.destinations, ...options.destinations },
  };
  const logger = createLogger();
  const config = new LiveConfig({ file: options.config, dataDir, registry }, logger);
  const token = ensureAdminToken(dataDir);
  const gateway = await startGateway({ config, dataDir, role, temporal: targetFromEnvironment(), logger });
  return { ingress: gateway.ingress, admin: adminApp(gateway, token), failure: gateway.failure, stop: gateway.stop };
}
