import { formatMoney } from '../../../base/values/money.js';
import type { ConversionView } from '../../views/conversion-view.js';
import { path } from '../lib/address.js';
import { post } from '../lib/api.js';
import { DialogButton } from './forms.js';

const CHOICES = [
  { from: 'held', label: 'Approve', title: 'Approve this conversion?', confirm: 'Approve it', decision: 'approve' },
  { from: 'held', label: 'Reject', title: 'Reject this conversion?', confirm: 'Reject it', decision: 'reject' },
  {
    from: 'rejected',
    label: 'Pay after all',
    title: 'Overrule the rejection?',
    confirm: 'Pay it',
    decision: 'approve',
  },
];

export function ReviewActions({ of: { conversion, event, status, sale } }: { of: ConversionView }) {
  return (
    <div class="row pair">
      {CHOICES.filter(({ from }) => from === status).map(({ from, decision, ...words }) => (
        <DialogButton
          key={words.label}
          {...words}
          act={({ note }) => post(path`/events/${event}/review`, { decision, note, overrule: from === 'rejected' })}
        >
          <p>
            <code>{conversion}</code>
            {sale && `, a sale of ${formatMoney(sale.amount, sale.currency)},`}{' '}
            {decision === 'approve' ? 'is credited. Only a refund takes that back.' : 'earns no commission.'}
          </p>
          <label>
            Why
            <textarea name="note" required rows={3} maxLength={2000} />
          </label>
        </DialogButton>
      ))}
    </div>
  );
}
