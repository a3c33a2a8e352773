import type { ListPreview, RoutePreview } from '../../../pipeline/routes/preview.js';
import { feedInWords, listInWords, ONLY_HELD, parentInWords } from '../../views/record-words.js';
import { reasonInWords } from '../lib/words.js';
import { Table } from './table.js';
import { Value, Warnings } from './values.js';

/** `shown` is the number of its route's elements that are on the page. */
export function Mapped({ preview, shown }: { preview: RoutePreview; shown: number }) {
  const element = preview.element && `Element ${preview.element}: `;
  if (preview.outcome === 'error')
    return (
      <p class="notice bad">
        {element}
        {preview.error}
      </p>
    );
  if (preview.outcome === 'unrouted') return <p class="muted">{preview.route}: its condition does not hold.</p>;
  if (preview.outcome === 'list')
    return <MappedList route={preview.route} of={preview} isAbridged={shown < (preview.count ?? 0)} />;
  if (preview.outcome === 'refund')
    return (
      <p>
        A refund of the conversion <code>{preview.conversion}</code>.
      </p>
    );
  if (preview.outcome === 'conversion') {
    const { score, verdict } = preview.assessment;
    return (
      <p>
        As a new conversion it would score {score} and be {verdict}. A stored decision stands.
      </p>
    );
  }
  const { outcome, operation, record, key, destination, fields, parents, feeds } = preview;
  const change = operation === 'delete' ? 'A replay would delete it.' : 'These values are not written yet.';
  return (
    <>
      <p>
        {element}To {record} <code>{key}</code>
        {destination ? ` in ${destination}` : `, ${ONLY_HELD}`}.{' '}
        <span class="muted">{outcome === 'write' ? change : reasonInWords(outcome)}</span>
      </p>
      {parents.length > 0 && (
        <p class="muted">
          It belongs to {parents.map(parentInWords).join(', ')}. {feeds.map(feedInWords).join(' ')}
        </p>
      )}
      <Table
        rows={Object.entries(fields)}
        empty="It sets no field."
        columns={{ Field: ([name]) => <code>{name}</code>, Value: ([, value]) => <Value of={value} /> }}
      />
    </>
  );
}

function MappedList({ route, of, isAbridged }: { route: string; of: ListPreview; isAbridged: boolean }) {
  return (
    <>
      <p>
        <strong>{route}:</strong> {listInWords(of).join(' ')}{' '}
        {isAbridged && <span class="muted">Only its first records and errors are shown.</span>}
      </p>
      <Warnings of={of.warning ? [of.warning] : []} />
    </>
  );
}
