import type { Command } from 'commander';
import type { DestinationView } from '../operations/views/destinations.js';
import { AdminClient } from './admin-client.js';
import { type AdminCommandOptions, adminCommand } from './admin-command.js';
import { plural, show } from './output.js';

export const pauseCommand = (): Command =>
  command(
    'pause',
    'stop writing to a destination; its events wait',
    ({ name }) => `${name} is paused. Its events wait until you resume it.`,
  );

export const resumeCommand = (): Command =>
  command(
    'resume',
    'write to a destination again, and close its circuit',
    ({ name, waiting }) => `${name} is running, with ${plural(waiting, 'event')} to catch up on.`,
  );

function command(action: string, description: string, forPeople: (destination: DestinationView) => string): Command {
  return adminCommand(action, description)
    .argument('<destination>', 'a destination in the config')
    .action(async (name: string, options: AdminCommandOptions) => {
      const path = `/destinations/${encodeURIComponent(name)}/${action}`;
      show(options, await new AdminClient(options).call<DestinationView>('POST', path), forPeople);
    });
}
