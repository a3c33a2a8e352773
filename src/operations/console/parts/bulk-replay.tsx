import { useState } from 'preact/hooks';
import type { ReplayView } from '../../dead-letters/bulk-replays.js';
import { path, type Query } from '../lib/address.js';
import { post, useLive } from '../lib/api.js';
import { bulkReplay } from '../lib/session.js';
import { counted, number } from '../lib/words.js';
import { ActionButton, Dialog } from './forms.js';
import { Card, Loaded } from './layout.js';

type Started = { matched: number; id?: string };

export function BulkReplayButton({ label, filter }: { label: string; filter: Query }) {
  const [matched, setMatched] = useState<number>();
  const count = async () =>
    setMatched((await post<Started>('/dead-letters/replay', { ...filter, dryRun: true })).matched);
  const start = async () => bulkReplay.set((await post<Started>('/dead-letters/replay', filter)).id ?? '');
  return (
    <>
      <ActionButton label={label} act={count} />
      {matched !== undefined && (
        <Dialog
          title={matched > 0 ? `Replay ${counted(matched, 'dead letter')}?` : 'Nothing to replay'}
          confirm={matched > 0 ? `Replay ${number(matched)}` : undefined}
          act={start}
          onClose={() => setMatched(undefined)}
        >
          <p>
            {matched > 0
              ? 'Each is tried again with the config as it is now. Any that fails again comes back here.'
              : 'No dead letter matches.'}
          </p>
        </Dialog>
      )}
    </>
  );
}

export function BulkReplayProgress({ id }: { id: string }) {
  const live = useLive<ReplayView>(path`/replays/${id}`, 1000);
  const actions =
    live.data?.status === 'running' ? (
      <ActionButton label="Cancel replay" act={() => post(path`/replays/${id}/cancel`)} />
    ) : (
      <button type="button" onClick={() => bulkReplay.set('')}>
        Dismiss
      </button>
    );
  return (
    <Card title="Bulk replay" actions={actions}>
      <Loaded live={live}>
        {({ status, matched, replayed }) => (
          <>
            <progress aria-label="Replayed" max={matched} value={replayed} />
            <p role="status">
              {number(replayed)} of {number(matched)} replayed: {status}.
            </p>
          </>
        )}
      </Loaded>
    </Card>
  );
}
