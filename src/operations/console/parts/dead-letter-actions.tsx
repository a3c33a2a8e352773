import { AMBIGUOUS_MATCH } from '../../../core/events/report.js';
import type { EventView } from '../../views/event-view.js';
import { path, withQuery } from '../lib/address.js';
import { post } from '../lib/api.js';
import { ActionButton, DialogButton } from './forms.js';

export function DeadLetterActions({
  event: { key, status, error, records },
  primary,
}: {
  event: EventView;
  primary?: boolean;
}) {
  if (status !== 'dead_lettered' && status !== 'ignored') return null;
  const only = records.length === 1 ? records[0] : undefined;
  return (
    <div class="row pair">
      {error?.category === AMBIGUOUS_MATCH && (
        <a class="button" href={withQuery('#/duplicates', { record: only?.record, key: only?.key })}>
          Choose
        </a>
      )}
      <ActionButton label="Replay" primary={primary} act={() => post(path`/dead-letters/${key}/replay`)} />
      {status === 'dead_lettered' && (
        <DialogButton
          label="Ignore"
          title="Ignore this dead letter?"
          confirm="Ignore it"
          act={({ note }) => post(path`/dead-letters/${key}/ignore`, { note })}
        >
          <p>
            <code>{key}</code> leaves the dead letters without being delivered. You can still replay it from its page.
          </p>
          <label>
            Why it is ignored
            <textarea name="note" required rows={3} maxLength={2000} />
          </label>
        </DialogButton>
      )}
    </div>
  );
}
