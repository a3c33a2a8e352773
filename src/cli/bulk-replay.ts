import { UserError } from '../base/errors.js';
import type { ReplayView } from '../operations/dead-letters/bulk-replays.js';
import { AdminClient } from './admin-client.js';
import type { AdminCommandOptions } from './admin-command.js';
import { confirm } from './confirm.js';
import { followJob } from './follow-job.js';
import { plural, show } from './output.js';

export interface BulkOptions extends AdminCommandOptions {
  dryRun?: boolean;
  yes?: boolean;
}

interface Match {
  matched: number;
  id?: string;
}

const PATH = '/dead-letters/replay';

/** Counts, asks, and then follows the replay, which the server runs. */
export async function replayMatching(filter: Record<string, string>, options: BulkOptions): Promise<void> {
  const admin = new AdminClient(options);
  const count = await admin.call<Match>('POST', PATH, { ...filter, dryRun: true });
  if (options.dryRun || count.matched === 0) return show(options, count, describeMatch);
  if (!(await confirm(`Replay ${plural(count.matched, 'dead letter')}?`, options)))
    throw new UserError('Nothing was replayed.');

  const replay = await followJob<ReplayView>(admin, {
    async start() {
      const { matched, id } = await admin.call<Match>('POST', PATH, filter);
      if (id !== undefined) console.error(`Replaying ${plural(matched, 'dead letter')} as ${id}. Ctrl-C cancels.`);
      return id;
    },
    path: '/replays',
    progress: ({ replayed, matched }) => ({ done: replayed, of: matched }),
    isQuiet: options.json,
  });
  if (replay) show(options, replay, describeReplay);
  else show(options, { matched: 0 }, describeMatch);
}

function describeMatch({ matched }: Match): string {
  return matched === 0 ? 'No dead letter matches.' : `Would replay ${plural(matched, 'dead letter')}.`;
}

function describeReplay({ id, status, matched, replayed }: ReplayView): string {
  const done = `Replayed ${replayed} of ${plural(matched, 'dead letter')}.`;
  if (status === 'finished') return `${done} Any that fail again return to the list.`;
  return status === 'cancelled' ? `Cancelled. ${done}` : `Failed: see the workflow ${id} in Temporal. ${done}`;
}
