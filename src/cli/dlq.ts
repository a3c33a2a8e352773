import { Command, Option } from 'commander';
import type { DeadLetterSummary } from '../operations/dead-letters/groups.js';
import { AdminClient } from './admin-client.js';
import { type AdminCommandOptions, adminCommand } from './admin-command.js';
import { deadLetterPath, findDeadLetter, withDeadLetterFilters } from './dead-letter.js';
import { replayCommand } from './dlq-replay.js';
import { describeEvent } from './event-detail.js';
import { type ListOptions, showPage, toSeconds, withPaging } from './listing.js';
import { notBlank } from './options.js';
import { clip, plural, printable, show, table } from './output.js';

export function dlqCommand(): Command {
  const groups = new Option('--groups', 'one line for each cause');
  return new Command('dlq')
    .description('list, replay or ignore dead letters')
    .addCommand(
      withPaging(withDeadLetterFilters(adminCommand('list', 'list dead letters, newest first')))
        .addOption(groups.conflicts(['source', 'type', 'category', 'group', 'limit', 'cursor']))
        .action(list),
    )
    .addCommand(
      adminCommand('show', "show a dead letter's error and attempts, and what to do about it")
        .argument('<key>', 'such as stripe:evt_1', notBlank)
        .action(async (key: string, options: AdminCommandOptions) =>
          show(options, await findDeadLetter(new AdminClient(options), key), describeEvent),
        ),
    )
    .addCommand(replayCommand())
    .addCommand(
      adminCommand('ignore', 'take a dead letter off the list without writing it')
        .argument('<key>', 'such as stripe:evt_1', notBlank)
        .requiredOption('--note <text>', 'why, for the record', notBlank)
        .action(ignore),
    );
}

async function list(options: ListOptions & { group?: string; groups?: boolean }): Promise<void> {
  if (options.groups) {
    const summary = await new AdminClient(options).call<DeadLetterSummary>('GET', '/dead-letters/groups');
    return show(options, summary, describeGroups);
  }
  await showPage(options, {
    path: '/dead-letters',
    query: { group: options.group },
    noun: 'dead letter',
    columns: {
      KEY: (event) => event.key,
      TYPE: (event) => event.type,
      FAILED: (event) => toSeconds(event.closed_at ?? event.started_at),
      CATEGORY: (event) => event.error?.category ?? '',
      ERROR: (event) => clip(event.error?.message ?? '', 80),
    },
  });
}

function describeGroups({ count, expiring, groups }: DeadLetterSummary): string {
  if (count === 0) return 'No dead letters.';
  const rows = groups.map((group) => [
    group.id,
    String(group.count),
    `${group.last_hour}${group.escalated ? ' (escalated)' : ''}`,
    group.source,
    group.category,
    clip(group.cause, 80),
  ]);
  const warning = expiring > 0 ? ` Retention will soon delete ${expiring}.` : '';
  const totals = `${plural(count, 'dead letter')} in ${plural(groups.length, 'group')}.${warning}`;
  return `${table([['GROUP', 'COUNT', 'LAST HOUR', 'SOURCE', 'CATEGORY', 'CAUSE'], ...rows])}\n\n${totals}`;
}

async function ignore(key: string, options: AdminCommandOptions & { note: string }): Promise<void> {
  const reply = await new AdminClient(options).call('POST', deadLetterPath(key, 'ignore'), { note: options.note });
  show(options, reply, () => `${printable(key)} is ignored. It can still be replayed by its key.`);
}
