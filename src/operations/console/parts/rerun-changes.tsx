import type { Json } from '../../../base/values/json.js';
import { formatMoney } from '../../../base/values/money.js';
import type { RerunChanges } from '../../reruns/reruns.js';
import { changesInWords } from '../../reruns/words.js';
import { number, sentence } from '../lib/words.js';
import { Table } from './table.js';
import { EventLink, RecordLink, StatusBadge, Value } from './values.js';

const Held = ({ value }: { value: Json }) => (value === null ? <em class="muted">none</em> : <Value of={value} />);

/** What a dry run found. For one event the examples are all there is, so the counts by field are left out. */
export function Changes({ of, isOneEvent }: { of: RerunChanges; isOneEvent?: boolean }) {
  const { records, credits, errors } = of.examples;
  const rows = records.flatMap((change) =>
    (change.fields.length > 0 ? change.fields : [undefined]).map((field) => ({ change, field })),
  );
  return (
    <div class="stack">
      <p>
        <strong>{changesInWords(of).join(' ')}</strong>
      </p>
      {!isOneEvent && of.fields.length > 0 && (
        <Table
          rows={of.fields}
          empty=""
          columns={{
            Record: ({ record }) => record,
            Field: ({ field }) => <code>{field}</code>,
            Changes: ({ records }) => number(records),
          }}
        />
      )}
      {rows.length > 0 && (
        <Table
          rows={rows}
          empty=""
          columns={{
            [isOneEvent ? 'Record' : 'Example']: ({ change }) => (
              <>
                {change.action === 'create' ? `${change.record} ${change.key}` : <RecordLink to={change} />}{' '}
                <small>{sentence(change.action)}</small>
              </>
            ),
            Field: ({ field }) => field && <code>{field.name}</code>,
            Old: ({ field }) => field && <Held value={field.old} />,
            New: ({ field }) => field && <Held value={field.new} />,
          }}
        />
      )}
      {credits.length > 0 && (
        <Table
          rows={credits}
          empty=""
          columns={{
            Event: ({ event }) => <EventLink id={event} />,
            Affiliate: ({ affiliate }) => affiliate,
            Commission: ({ amount_minor, currency }) => formatMoney(amount_minor, currency),
            'Would be': ({ status }) => <StatusBadge status={status} />,
          }}
        />
      )}
      {errors.map(({ event, error }) => (
        <p key={event + error} class="notice bad">
          <EventLink id={event} /> {error}
        </p>
      ))}
    </div>
  );
}
