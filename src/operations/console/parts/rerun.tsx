import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../../base/errors.js';
import { ENDED_STATUSES } from '../../../core/jobs/rerun.js';
import type { RerunStart } from '../../admin/rerun-routes.js';
import type { RerunChanges, RerunView } from '../../reruns/reruns.js';
import { progressInWords } from '../../reruns/words.js';
import type { EventView } from '../../views/event-view.js';
import { path, type Query } from '../lib/address.js';
import { get, type Live, post, useLive } from '../lib/api.js';
import { rerun } from '../lib/session.js';
import { counted, number, sentence } from '../lib/words.js';
import { ActionButton, Dialog } from './forms.js';
import { Card, Loaded } from './layout.js';
import { Changes } from './rerun-changes.js';

const hasEnded = (status: string): boolean => ENDED_STATUSES.some((ended) => ended === status);

/** Shows what would change before it asks. A dead letter has Replay for the same. */
export function RerunButton({ event: { key, status, reason } }: { event: EventView }) {
  const [changes, setChanges] = useState<RerunChanges>();
  if (!hasEnded(status) || status === 'dead_lettered' || reason === 'erased') return null;
  const route = path`/events/${key}/rerun`;
  return (
    <>
      <ActionButton label="Rerun" act={async () => setChanges(await post<RerunChanges>(route, { dryRun: true }))} />
      {changes && (
        <Dialog
          title="Rerun this event?"
          confirm="Rerun it"
          act={() => post(route)}
          onClose={() => setChanges(undefined)}
        >
          <Changes of={changes} isOneEvent />
        </Dialog>
      )}
    </>
  );
}

/** For the events that the list's filters match. A search is not a filter that a rerun takes. */
export function BulkRerunButtons({ query: { q, source, type, category, status } }: { query: Query }) {
  const [matched, setMatched] = useState<number>();
  if (q || (status && !hasEnded(status))) return null;
  const ask = (more: object = {}) => post<RerunStart>('/events/rerun', { source, type, category, status, ...more });
  const start = async (dryRun: boolean) => {
    const { id } = await ask({ dryRun });
    if (id) rerun.set(id);
    else setMatched(0);
  };
  return (
    <>
      <ActionButton label="Dry run" act={() => start(true)} />
      <ActionButton label="Rerun matching" act={async () => setMatched((await ask({ countOnly: true })).matched)} />
      {matched !== undefined && (
        <Dialog
          title={matched > 0 ? `Rerun ${counted(matched, 'event')}?` : 'Nothing to rerun'}
          confirm={matched > 0 ? `Rerun ${number(matched)}` : undefined}
          act={() => start(false)}
          onClose={() => setMatched(undefined)}
        >
          <p>
            {matched > 0
              ? 'Each goes down the routes as they are now, which can change records and credit commissions. A dry run shows which.'
              : 'No ended event matches.'}
          </p>
        </Dialog>
      )}
    </>
  );
}

export function RerunProgress({ id }: { id: string }) {
  const live = useLive<RerunView>(path`/reruns/${id}`, 1000);
  const actions =
    live.data?.status === 'running' ? (
      <ActionButton label="Cancel rerun" act={() => post(path`/reruns/${id}/cancel`)} />
    ) : (
      <button type="button" onClick={() => rerun.set('')}>
        Dismiss
      </button>
    );
  return (
    <Card title={live.data?.dry_run ? 'Dry run' : 'Rerun'} actions={actions}>
      <Loaded live={live}>
        {(job) => (
          <>
            {job.status === 'running' && (
              <progress aria-label="Done" max={job.matched} value={(job.second_pass ?? job).done} />
            )}
            <p role="status">
              {sentence(job.status)}. {progressInWords(job)}
            </p>
            {job.dry_run && job.status === 'finished' && <FoundChanges key={id} id={id} />}
          </>
        )}
      </Loaded>
    </Card>
  );
}

/** Read once, since the examples are worked out for each request. */
function FoundChanges({ id }: { id: string }) {
  const [found, setFound] = useState<Live<RerunChanges>>({});
  useEffect(() => {
    get<RerunChanges>(path`/reruns/${id}/changes`).then(
      (data) => setFound({ data }),
      (error: unknown) => setFound({ error: messageOf(error) }),
    );
  }, [id]);
  return <Loaded live={found}>{(changes) => <Changes of={changes} />}</Loaded>;
}
