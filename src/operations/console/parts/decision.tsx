import { formatMoney } from '../../../base/values/money.js';
import type { ConversionView } from '../../views/conversion-view.js';
import { happening } from '../lib/words.js';
import { Card, Facts } from './layout.js';
import { ReviewActions } from './review-actions.js';
import { Table } from './table.js';
import { Badge, RecordLink, StatusBadge, Time, Value } from './values.js';

export function Decision({ of }: { of: ConversionView }) {
  const { conversion, status, verdict, score, thresholds, sale, review, rules, facts, assessed_at } = of;
  return (
    <Card
      title="Decision"
      intro="The rules and records as they were when it was scored. A replay keeps this decision."
      actions={<ReviewActions of={of} />}
    >
      <Facts
        of={{
          Conversion: <code>{conversion}</code>,
          Status: <StatusBadge status={status} />,
          Sale: sale && formatMoney(sale.amount, sale.currency),
          Affiliates: sale?.shares.map(({ affiliate, level }) => `${affiliate} (level ${level})`).join(', '),
          'No more levels, as': sale?.walk_ended,
          Scored: <Time at={assessed_at} />,
          Score: `${score}: ${verdict} by the rules`,
          'Held from': thresholds.hold,
          'Rejected from': thresholds.reject,
          Review: review && `${happening(review.decision)[0]} by ${review.actor}: ${review.note}`,
        }}
      />
      <Table
        rows={rules}
        empty="There were no rules."
        columns={{
          Rule: ({ code }) => code,
          Condition: ({ when }) => <code>{when}</code>,
          Score: (rule) => rule.score,
          Matched: ({ matched }) => <Badge tone={matched ? 'warn' : 'plain'}>{matched ? 'Yes' : 'No'}</Badge>,
        }}
      />
      <Table
        rows={facts}
        empty="No record was read."
        columns={{
          'Record read': (fact) => <RecordLink to={fact} />,
          'Its fields then': ({ fields }) =>
            fields ? <Value of={fields} /> : <em class="muted">It did not exist.</em>,
        }}
      />
    </Card>
  );
}
