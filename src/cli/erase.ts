import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { ErasureView } from '../operations/admin/privacy-routes.js';
import { AdminClient } from './admin-client.js';
import { type AdminCommandOptions, adminCommand } from './admin-command.js';
import { notBlank } from './options.js';
import { plural, show } from './output.js';

export function eraseCommand(): Command {
  return adminCommand('erase', "remove a record's values and its events' payloads from Hookwell, for good")
    .argument('<record>', 'a record in the config')
    .argument('<key>', "the record's key", notBlank)
    .action(erase);
}

async function erase(record: string, key: string, options: AdminCommandOptions): Promise<void> {
  const admin = new AdminClient(options);
  const { id } = await admin.call<{ id: string }>(
    'POST',
    `/records/${encodeURIComponent(record)}/${encodeURIComponent(key)}/erase`,
  );
  let erasure: ErasureView;
  do {
    await sleep(250);
    erasure = await admin.call<ErasureView>('GET', `/erasures/${id}`);
  } while (erasure.status === 'running' && erasure.pending === 0);
  show(options, erasure, ({ status, pending }) => {
    if (status === 'finished') return 'Erased from Hookwell. The destination was not changed.';
    return status === 'stopped'
      ? `${id} was stopped before it had finished.`
      : `Not finished: it waits for ${plural(pending, 'event')} still under way, and then goes on by itself.`;
  });
  if (erasure.status !== 'finished') process.exitCode = 1;
}
