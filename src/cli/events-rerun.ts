import { type Command, Option } from 'commander';
import { UserError } from '../base/errors.js';
import type { Json } from '../base/values/json.js';
import { formatMoney } from '../base/values/money.js';
import { ENDED_STATUSES } from '../core/jobs/rerun.js';
import type { RerunStart } from '../operations/admin/rerun-routes.js';
import type { RerunChanges, RerunView } from '../operations/reruns/reruns.js';
import { changesInWords, progressInWords } from '../operations/reruns/words.js';
import { AdminClient } from './admin-client.js';
import { adminCommand } from './admin-command.js';
import type { BulkOptions } from './bulk-replay.js';
import { confirm } from './confirm.js';
import { eachKey } from './each-key.js';
import { followJob } from './follow-job.js';
import { withFilters } from './listing.js';
import { notBlank } from './options.js';
import { clip, plural, printable, show, table } from './output.js';

const FILTERS = ['source', 'type', 'category', 'status', 'since'] as const;
const PATH = '/events/rerun';

export function rerunCommand(): Command {
  return withFilters(adminCommand('rerun', 'take ended events down the routes as they are now'))
    .argument('[keys...]', 'the events; without any, all that match', (key, keys: string[] = []) => [
      ...keys,
      notBlank(key),
    ])
    .addOption(new Option('--status <status>', 'only with this status').choices(ENDED_STATUSES))
    .option('--since <time>', 'only received since this time, or within an age such as 3d', notBlank)
    .option('--dry-run', 'show what would change, and change nothing')
    .option('-y, --yes', 'do not ask first')
    .action(rerun);
}

async function rerun(
  keys: string[],
  options: BulkOptions & Partial<Record<(typeof FILTERS)[number], string>>,
): Promise<void> {
  const filter = Object.fromEntries(FILTERS.flatMap((name) => (options[name] ? [[name, options[name]]] : [])));
  if (keys.length === 0) return rerunMatching(filter, options);
  if (Object.keys(filter).length > 0) throw new UserError('Give keys or a filter, not both.');
  return rerunKeys([...new Set(keys)], options);
}

async function rerunKeys(keys: string[], options: BulkOptions): Promise<void> {
  const admin = new AdminClient(options);
  const { dryRun = false } = options;
  const changes: (RerunChanges & { key: string })[] = [];
  const results = await eachKey(keys, async (key) =>
    changes.push(await admin.call('POST', `/events/${encodeURIComponent(key)}/rerun`, { dryRun })),
  );
  const count = `${results.keys.length} of ${plural(keys.length, 'event')}`;
  if (!dryRun) return show(options, results, () => `Started ${count} again.`);
  const sections = changes.map((one) => `${printable(one.key)}\n${describeChanges(one)}`);
  show(options, { ...results, changes }, () => [...sections, `Would rerun ${count}.`].join('\n\n'));
}

/** Counts, asks, and then follows the rerun, which the server runs. */
async function rerunMatching(filter: Record<string, string>, options: BulkOptions): Promise<void> {
  const admin = new AdminClient(options);
  const { dryRun = false } = options;
  if (!dryRun) {
    const { matched } = await admin.call<RerunStart>('POST', PATH, { ...filter, countOnly: true });
    if (matched === 0) return showNoMatch(options);
    if (!(await confirm(`Rerun ${plural(matched, 'event')}?`, options))) throw new UserError('Nothing was rerun.');
  }
  const job = await followJob<RerunView>(admin, {
    async start() {
      const { matched, id } = await admin.call<RerunStart>('POST', PATH, { ...filter, dryRun });
      const verb = dryRun ? 'Looking at' : 'Rerunning';
      if (id !== undefined) console.error(`${verb} ${plural(matched, 'event')} as ${id}. Ctrl-C cancels.`);
      return id;
    },
    path: '/reruns',
    progress: ({ done, matched, second_pass: second }) =>
      second
        ? { done: second.done, of: Math.max(done, second.done), text: ', second pass' }
        : { done, of: Math.max(matched, done) },
    isQuiet: options.json,
  });
  if (job === undefined) return showNoMatch(options);
  if (!dryRun || job.status !== 'finished') return show(options, job, describeRerun);
  const changes = await admin.call<RerunChanges>('GET', `/reruns/${job.id}/changes`);
  show(options, { ...job, changes }, () => `${describeRerun(job)}\n${describeChanges(changes)}`);
}

const showNoMatch = (options: BulkOptions): void => show(options, { matched: 0 }, () => 'No ended event matches.');

function describeRerun(job: RerunView): string {
  const words = progressInWords(job);
  if (job.status === 'finished') return words;
  return job.status === 'cancelled'
    ? `Cancelled. ${words}`
    : `Failed: see the workflow ${job.id} in Temporal. ${words}`;
}

function describeChanges(changes: RerunChanges): string {
  const { records, credits, errors } = changes.examples;
  const value = (json: Json): string => (json === null ? '-' : clip(JSON.stringify(json), 40));
  const tables: [head: string[], rows: string[][]][] = [
    [['RECORD', 'FIELD', 'CHANGES'], changes.fields.map((one) => [one.record, one.field, `${one.records}`])],
    [
      ['EXAMPLE', 'ACTION', 'FIELD', 'OLD', 'NEW'],
      records.flatMap(({ record, key, action, fields }) => {
        const cells = fields.map((field) => [field.name, value(field.old), value(field.new)]);
        return (cells.length > 0 ? cells : [[]]).map((rest) => [`${record} ${key}`, action, ...rest]);
      }),
    ],
    [
      ['EXAMPLE', 'AFFILIATE', 'AMOUNT', 'STATUS'],
      credits.map((one) => [one.event, one.affiliate, formatMoney(one.amount_minor, one.currency), one.status]),
    ],
    [['EXAMPLE', 'ERROR'], errors.map(({ event, error }) => [event, error])],
  ];
  const filled = tables.flatMap(([head, rows]) => (rows.length > 0 ? [table([head, ...rows])] : []));
  return [changesInWords(changes).join('\n'), ...filled].join('\n\n');
}
