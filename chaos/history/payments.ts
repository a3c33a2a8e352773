import { fromApp } from '../../test/support/deliveries.js';

/** One payment can be announced under several IDs, and each would make a record of its own. */
export function makePayments({ random, add, fresh, recent }) {
  const payments = [];
  return function payment() {
    if (payments.length === 0 || random.chance(0.6)) payments.push(fresh('payment'));
    const reference = recent(payments);
    const id = fresh('receipt');
    add('app', { object: 'deals', key: id, once: reference, fields: { dealname: reference, items: '0' } }, (key, at) =>
      fromApp({ type: 'payment.received', id, reference, occurred_at: at.iso }, { key }),
    );
  };
}
