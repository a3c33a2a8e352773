import { stripeEvent } from './deliveries.js';

const line = (n) => ({
  id: `il_${String(n).padStart(24, '0')}`,
  object: 'line_item',
  amount: 100,
  currency: 'eur',
  description: `1 x Seat ${n} (at 1.00 a month)`,
  discounts: [],
  metadata: {},
  period: { start: 1_700_000_000, end: 1_702_592_000 },
  price: { id: `price_${n % 50}`, object: 'price', active: true, unit_amount: 100, recurring: { interval: 'month' } },
  proration: false,
  quantity: 1,
});

/** A Stripe event of about this size, as text, whose invoice has `lines` lines of 100 each. */
export function bigInvoice(id, bytes) {
  const lines = Math.floor(bytes / JSON.stringify(line(10_000)).length);
  const data = Array.from({ length: lines }, (_, n) => line(n));
  const invoice = { id, object: 'invoice', status: 'paid', currency: 'eur', lines: { data } };
  return { lines, text: JSON.stringify(stripeEvent('invoice.paid', invoice)) };
}
