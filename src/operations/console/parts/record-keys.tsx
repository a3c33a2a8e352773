import { MERGE_WARNING } from '../../admin/duplicate-choices.js';
import type { HeldRecord } from '../../views/record-view.js';
import { path } from '../lib/address.js';
import { post } from '../lib/api.js';
import { DialogButton, type Fields } from './forms.js';
import { Card } from './layout.js';
import { Table } from './table.js';
import { Badge, RecordLink } from './values.js';

export function RecordKeys({ of }: { of: HeldRecord }) {
  const { record, keys, key_field } = of;
  const actions = (
    <>
      {keys.length > 1 && <SplitButton of={of} />}
      {of.destination && <JoinButton of={of} />}
    </>
  );
  return (
    <Card title="Keys" intro="Events with any of these keys are about this record." actions={actions}>
      <Table
        rows={keys}
        keyOf={({ key }) => key}
        empty="It has no key."
        columns={{
          Key: ({ key }) => <RecordLink to={{ record, key }} />,
          State: ({ deleted, in_key_field }) => (
            <div class="row">
              <Badge tone={deleted ? 'bad' : 'good'}>{deleted ? 'Deleted' : 'In use'}</Badge>
              {in_key_field && (
                <span class="muted">
                  Held in <code>{key_field}</code>
                </span>
              )}
            </div>
          ),
        }}
      />
    </Card>
  );
}

function JoinButton({ of: { record, key } }: { of: HeldRecord }) {
  const join = ({ other, crmId }: Fields) =>
    post(path`/records/${record}/join`, { keys: other ? [key, other] : [key], crm_ids: crmId ? [crmId] : [] });
  return (
    <DialogButton label="Join" title="Join with another record?" confirm="Join them" act={join}>
      <label>
        Its key
        <input name="other" autocomplete="off" />
      </label>
      <label>
        Or its ID in the destination
        <input name="crmId" autocomplete="off" />
      </label>
      <p class="notice warn">{MERGE_WARNING}</p>
    </DialogButton>
  );
}

function SplitButton({ of: { record, keys, key_field } }: { of: HeldRecord }) {
  // Fields are named by a key and not by its place, which a refresh may change while the dialog is open.
  const fieldOf = (key: string): string => path`key-${key}`;
  const split = async (fields: Fields): Promise<void> => {
    const chosen = keys.map(({ key }) => key).filter((key) => fieldOf(key) in fields);
    if (chosen.length === 0 || chosen.length === keys.length) throw new Error('Choose some of the keys, but not all.');
    await post(path`/records/${record}/split`, { keys: chosen });
  };
  return (
    <DialogButton label="Split" title="Which keys are somebody else?" confirm="Split them off" act={split}>
      {keys.map(({ key }) => (
        <label key={key} class="check">
          <input type="checkbox" name={fieldOf(key)} /> <code>{key}</code>
        </label>
      ))}
      <p>
        They become a record of their own. The record in the destination stays with the key that is in{' '}
        <code>{key_field}</code>, and the other side gets a new one.
      </p>
    </DialogButton>
  );
}
