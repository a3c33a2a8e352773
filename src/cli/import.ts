import { type Command, InvalidArgumentError, Option } from 'commander';
import { UserError } from '../base/errors.js';
import { importId } from '../core/jobs/import.js';
import type { ImportView } from '../operations/views/imports.js';
import { AdminClient, AdminError } from './admin-client.js';
import { type AdminCommandOptions, adminCommand } from './admin-command.js';
import { followJob } from './follow-job.js';
import { describeImport } from './import-summary.js';
import { notBlank } from './options.js';
import { printable, show } from './output.js';
import { finishLeftovers, needsOwnServer, withOwnServer } from './own-server.js';

interface ImportOptions extends AdminCommandOptions {
  config?: string;
  objects?: string[];
  dryRun?: boolean;
  cancel?: boolean;
}

const PATIENCE_MS = 300_000;

export function importCommand(): Command {
  return adminCommand('import', "take a provider's existing objects down the routes")
    .argument('<source>', 'a source in the config', notBlank)
    .option('--objects <kinds>', 'only these, such as customers,invoices (default: all that a route takes)', kinds)
    .option('--dry-run', 'show what would be created, adopted and overwritten, and write nothing')
    .addOption(
      new Option('--cancel', 'stop the import that is running, or with --dry-run the dry run').conflicts('objects'),
    )
    .option(
      '--config <file>',
      'the config file, when no Hookwell is running (default: the last used, or hookwell.yaml)',
    )
    .action(run);
}

function kinds(text: string, earlier: string[] = []): string[] {
  const names = text.split(',').map((name) => name.trim());
  if (names.includes('')) throw new InvalidArgumentError('It must be names with commas between them.');
  return [...earlier, ...names];
}

async function run(source: string, options: ImportOptions): Promise<void> {
  if (!(await needsOwnServer(options))) {
    const job = await follow(source, options);
    if (job) show(options, job, describeImport);
    return;
  }
  await withOwnServer(options, async (server) => {
    const job = await follow(source, options);
    if (!job) return;
    const waits = !job.dry_run && job.status !== 'cancelled';
    const left = waits ? await finishLeftovers(server, options) : await server.leftovers();
    show(options, { ...job, left }, () => describeImport(job, left));
  });
}

function follow(source: string, options: ImportOptions): Promise<ImportView | undefined> {
  const admin = new AdminClient(options);
  return followJob<ImportView>(admin, {
    start: () => (options.cancel ? cancel : start)(admin, source, options),
    path: '/imports',
    progress({ fraction, listed, objects, held_up }) {
      const kind = objects.find(({ status }) => status === 'running');
      const text = `${listed} listed${kind ? `, now ${kind.name}` : ''}${held_up ? `. Held up: ${held_up}` : ''}`;
      return { fraction, text: printable(text) };
    },
    patienceMs: PATIENCE_MS,
    isQuiet: options.json,
  }).then((job) => {
    if (options.cancel && job?.status === 'cancelled') process.exitCode = 0;
    return job;
  });
}

async function start(admin: AdminClient, source: string, { objects, dryRun = false }: ImportOptions): Promise<string> {
  try {
    const path = `/sources/${encodeURIComponent(source)}/import`;
    const { id } = await admin.call<{ id: string }>('POST', path, { dryRun, ...(objects && { objects }) });
    console.error(`Started ${id}. Ctrl-C cancels.`);
    return id;
  } catch (error) {
    if (!(error instanceof AdminError && error.problem === 'already_running')) throw error;
  }
  const job = await admin.call<ImportView>('GET', `/imports/${importId(source, dryRun)}`);
  const taken = job.objects.map(({ name }) => name);
  const running = `${job.id} is already running, for ${taken.join(', ')}`;
  if (objects?.some((name) => !taken.includes(name)))
    throw new UserError(`${running}. Follow it without --objects, or stop it with --cancel.`);
  console.error(`${running}. Following it. Ctrl-C cancels.`);
  return job.id;
}

async function cancel(admin: AdminClient, source: string, { dryRun = false }: ImportOptions): Promise<string> {
  const path = `/imports/${encodeURIComponent(importId(source, dryRun))}/cancel`;
  const job = await admin.call<ImportView>('POST', path).catch((error: unknown) => {
    if (!(error instanceof AdminError && error.status === 404)) throw error;
  });
  if (job?.status !== 'running') throw new UserError(`No ${dryRun ? 'dry run' : 'import'} of ${source} is running.`);
  return job.id;
}
