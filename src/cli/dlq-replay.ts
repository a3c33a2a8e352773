import type { Command } from 'commander';
import { UserError } from '../base/errors.js';
import type { DeadLetterFilter } from '../core/jobs/bulk-replay.js';
import { AdminClient } from './admin-client.js';
import { type AdminCommandOptions, adminCommand } from './admin-command.js';
import { type BulkOptions, replayMatching } from './bulk-replay.js';
import { deadLetterPath, findDeadLetter, withDeadLetterFilters } from './dead-letter.js';
import { eachKey } from './each-key.js';
import { notBlank } from './options.js';
import { plural, show } from './output.js';

type ReplayOptions = BulkOptions & DeadLetterFilter & { all?: boolean };

export function replayCommand(): Command {
  return withDeadLetterFilters(adminCommand('replay', 'run dead letters again, with the config as it is now'))
    .argument('[keys...]', 'the dead letters to replay', (key, keys: string[] = []) => [...keys, notBlank(key)])
    .option('--all', 'every dead letter')
    .option('--dry-run', 'only count')
    .option('-y, --yes', 'do not ask first')
    .action(replay);
}

async function replay(keys: string[], options: ReplayOptions): Promise<void> {
  const { source, type, category, group } = options;
  const filter = Object.fromEntries(
    Object.entries({ source, type, category, group }).filter((entry): entry is [string, string] => Boolean(entry[1])),
  );
  if ([keys.length > 0, Object.keys(filter).length > 0, options.all].filter(Boolean).length !== 1)
    throw new UserError('Give exactly one of: keys, a filter (--source, --type, --category, --group), or --all.');
  await (keys.length > 0 ? replayKeys([...new Set(keys)], options) : replayMatching(filter, options));
}

async function replayKeys(keys: string[], options: AdminCommandOptions & { dryRun?: boolean }): Promise<void> {
  const admin = new AdminClient(options);
  const result = await eachKey(keys, (key) =>
    options.dryRun ? findDeadLetter(admin, key) : admin.call('POST', deadLetterPath(key, 'replay')),
  );
  const verb = options.dryRun ? 'Would replay' : 'Replayed';
  show(options, result, () => `${verb} ${result.keys.length} of ${plural(keys.length, 'dead letter')}.`);
}
