import type { HeldRollup } from '../../views/record-view.js';
import { rollupInWords } from '../../views/record-words.js';
import { Card } from './layout.js';
import { Table } from './table.js';
import { Time, Value, Warnings } from './values.js';

export function RecordRollups({ of }: { of: HeldRollup[] }) {
  if (of.length === 0) return null;
  return (
    <Card title="Roll-ups" intro="Worked out from its children, a moment after they change.">
      <Warnings of={of.flatMap(({ problem }) => problem ?? [])} />
      <Table
        rows={of}
        keyOf={({ name }) => name}
        empty=""
        columns={{
          Field: ({ name }) => <code>{name}</code>,
          Value: ({ value, currency }) => (
            <>
              <Value of={value ?? ''} /> {currency}
            </>
          ),
          Is: rollupInWords,
          'As of': ({ as_of }) => (as_of ? <Time at={as_of} /> : 'Not worked out yet'),
        }}
      />
    </Card>
  );
}
