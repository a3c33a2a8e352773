import type { Sample } from './parts.js';

/** Made-up events for `hookwell try`. They are in live mode, since a recipe skips any other. */

const NEW_YEAR = 1_767_225_600;
const EMAIL = 'billing@example.com';

const fromStripe = (kind: string, type: string, object: object): Sample => ({
  file: `samples/stripe-${kind}.json`,
  body: {
    id: `evt_sample_${kind}`,
    object: 'event',
    type,
    created: NEW_YEAR,
    livemode: true,
    data: { object: { object: kind, created: NEW_YEAR, ...object } },
  },
});

const list = (...data: object[]): object => ({ object: 'list', data, has_more: false });

export const STRIPE_SAMPLES: Sample[] = [
  fromStripe('customer', 'customer.created', { id: 'cus_sample', email: EMAIL, name: 'Sample Customer', phone: null }),
  fromStripe('subscription', 'customer.subscription.created', {
    id: 'sub_sample',
    customer: 'cus_sample',
    status: 'active',
    start_date: NEW_YEAR,
    items: list({
      id: 'si_sample',
      quantity: 2,
      price: {
        currency: 'usd',
        unit_amount: 12_000,
        recurring: { interval: 'year', interval_count: 1, usage_type: 'licensed' },
      },
    }),
  }),
  fromStripe('invoice', 'invoice.paid', {
    id: 'in_sample',
    number: 'SAMPLE-0001',
    customer: 'cus_sample',
    customer_email: EMAIL,
    status: 'paid',
    status_transitions: { paid_at: NEW_YEAR },
    currency: 'usd',
    total: 24_000,
    lines: list({ id: 'il_sample', description: '2 seats for a year', quantity: 2, amount: 24_000 }),
  }),
  fromStripe('charge', 'charge.refunded', {
    id: 'ch_sample',
    customer: 'cus_sample',
    billing_details: { email: EMAIL, name: 'Sample Customer', phone: null },
    status: 'succeeded',
    currency: 'usd',
    amount_captured: 24_000,
    amount_refunded: 4000,
  }),
];

const AT = '2026-01-02T09:30:00Z';

export const SHOPIFY_SAMPLES: Sample[] = [
  {
    file: 'samples/shopify-customer.json',
    type: 'customers/create',
    body: { id: 7001, email: EMAIL, first_name: 'Sample', last_name: 'Customer', phone: null, updated_at: AT },
  },
  {
    file: 'samples/shopify-order.json',
    type: 'orders/updated',
    body: {
      id: 5001,
      name: '#1001',
      test: false,
      email: 'guest@example.com',
      customer: null,
      billing_address: { first_name: 'Sample', last_name: 'Guest', phone: null },
      processed_at: AT,
      updated_at: AT,
      cancelled_at: null,
      financial_status: 'partially_refunded',
      fulfillment_status: null,
      currency: 'USD',
      total_price: '44.90',
      current_total_price: '32.40',
      line_items: [
        { id: 9001, name: 'Mug', sku: 'MUG', quantity: 2, current_quantity: 1, price: '12.50' },
        { id: 9002, name: 'Teapot', sku: 'POT', quantity: 1, current_quantity: 1, price: '19.90' },
      ],
      refunds: [
        {
          id: 3001,
          processed_at: AT,
          transactions: [{ kind: 'refund', status: 'success', amount: '12.50', currency: 'USD' }],
        },
      ],
    },
  },
];
