import type { EventView } from '../../views/event-view.js';
import { path } from '../lib/address.js';
import { post } from '../lib/api.js';
import { ActionButton, DialogButton } from './forms.js';

export function DeadLetterActions({ event: { key, status }, primary }: { event: EventView; primary?: boolean }) {
  if (status !== 'dead_lettered' && status !== 'ignored') return null;
  return (
    <div class="row pair">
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
