import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { ReconciliationView } from '../operations/views/reconciliations.js';
import { AdminClient } from './admin-client.js';
import { type AdminCommandOptions, adminCommand } from './admin-command.js';
import { plural, printable, show, table } from './output.js';
import { ProgressBar } from './progress.js';

interface ReconcileOptions extends AdminCommandOptions {
  since?: string;
  dryRun?: boolean;
  repair?: boolean;
}

export function reconcileCommand(): Command {
  return adminCommand('reconcile', 'ask the provider for events that never arrived, and deliver them')
    .argument('<source>', 'a source in the config')
    .option('--since <time>', 'a time such as 2026-01-31, or an age such as 3d (default: the last complete run)')
    .option('--dry-run', 'only count')
    .option('--repair', 'also read the records back from their destination, and rewrite those that differ')
    .action(reconcile);
}

async function reconcile(source: string, options: ReconcileOptions): Promise<void> {
  const admin = new AdminClient(options);
  const body = {
    dryRun: options.dryRun ?? false,
    repair: options.repair ?? false,
    ...(options.since !== undefined && { since: options.since }),
  };
  const { id } = await admin.call<{ id: string }>('POST', `/sources/${encodeURIComponent(source)}/reconcile`, body);
  const bar = new ProgressBar();
  let run: ReconciliationView;
  do {
    await sleep(250);
    run = await admin.call<ReconciliationView>('GET', `/reconciliations/${id}`);
    if (!options.json)
      bar.update(run.fraction ?? 0, `${run.listed ?? 0} listed${run.drift ? `, ${run.drift.checked} read back` : ''}`);
  } while (run.status === 'running');
  if (!options.json) bar.end();
  show(options, run, summary);
  if (run.status === 'failed') {
    console.error(`Reconciliation failed: ${printable(run.error ?? '')}`);
    process.exitCode = 1;
  }
}

function summary(run: ReconciliationView): string {
  const { since, listed, already_seen, recovered, unrouted, pending, unrecoverable, dry_run, drift } = run;
  const lines: string[] = [];
  if (since) {
    const found = dry_run ? `${recovered} would be recovered` : `${recovered} recovered`;
    lines.push(
      `Since ${since}: ${listed} listed, ${already_seen} already seen, ${found}${unrouted ? `, ${unrouted} without a route` : ''}.`,
    );
  }
  if (pending) lines.push(`${plural(pending, 'event')} left to the provider's own retries. --since takes them now.`);
  if (unrecoverable) lines.push(`${plural(unrecoverable, 'event')} could not be recovered.`);
  for (const warning of run.warnings ?? []) lines.push(`warning: ${printable(warning)}`);
  if (drift) {
    lines.push(`${plural(drift.checked, 'record')} read back: ${drift.drifted} drifted, ${drift.repaired} rewritten.`);
    const rows = drift.examples.map(({ record, key, problem, fields, error }) => [
      record,
      key,
      problem,
      fields.join(', '),
      error ?? '',
    ]);
    if (rows.length > 0) lines.push(table(rows, '  '));
    if (rows.length < drift.drifted) lines.push(`  and ${drift.drifted - rows.length} more`);
  }
  return lines.join('\n');
}
