import { Command } from 'commander';
import type { AdminOptions } from './admin-client.js';
import { dataOption, jsonOption, portOption } from './options.js';

export interface AdminCommandOptions extends AdminOptions {
  json?: boolean;
}

/** A command that talks to the admin API. */
export function adminCommand(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .addOption(dataOption())
    .addOption(portOption('--admin-port', "the admin port on this machine (default: the running server's)"))
    .option('--admin-url <url>', 'the admin address of a Hookwell elsewhere')
    .addOption(jsonOption());
}
