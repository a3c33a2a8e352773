import { randomBytes } from 'node:crypto';
import { customerOrGuest, guestKey, type SourcePart, type Values } from './parts.js';
import { STRIPE_SAMPLES } from './samples.js';

const its = (path: string): string => `body.data.object.${path}`;
const money = (minor: string, currency = its('currency')): string => `$number($money(${minor}, ${currency}))`;

/** Stripe has one field for a name. Its last word is taken as the surname. */
const person = (email: string, name: string, phone: string): Values['contact'] => ({
  email,
  firstName: `${name} ? $match($trim(${name}), /^(.+) /).groups[0] ?? null`,
  lastName: `${name} ? $split($trim(${name}), " ")[-1]`,
  phone,
});

const SUBSCRIPTIONS = ['created', 'updated', 'paused', 'resumed', 'deleted'].map(
  (one) => `customer.subscription.${one}`,
);
const INVOICES = ['finalized', 'updated', 'paid', 'voided', 'marked_uncollectible'].map((one) => `invoice.${one}`);
const CHARGES = ['succeeded', 'captured', 'updated', 'refunded'].map((one) => `charge.${one}`);

const IS_RUNNING = `${its('status')} in ["active", "past_due"]`;
const IS_ISSUED = `${its('status')} != "draft"`;
const HAS_SUCCEEDED = `${its('status')} = "succeeded"`;
const PAYER_EMAIL = `${its('billing_details.email')} ?: ${its('receipt_email')}`;
// Older API versions count the release of an authorization as a refund.
const REFUNDED = `$min([${its('amount_refunded')}, ${its('amount_captured')}])`;

const MRR = `(
  $price := item.price;
  $pack := $price.transform_quantity;
  $units := $pack ? ($pack.round = "up" ? $ceil : $floor)(item.quantity / $pack.divide_by) : item.quantity;
  $perYear := $lookup({"day": 365, "week": 52, "month": 12, "year": 1}, $price.recurring.interval);
  $counts := ${IS_RUNNING} and $price.recurring.usage_type != "metered" and $price.unit_amount;
  $minor := $counts ? $price.unit_amount * $units * $perYear / (12 * $price.recurring.interval_count) : 0;
  ${money('$floor($minor + 0.5)', '$price.currency')}
)`;

export const stripe: SourcePart = {
  name: 'stripe',
  title: 'Stripe',
  settings: [
    'provider: stripe',
    'secrets: ["${STRIPE_SECRET}"]',
    'apiKey: ${STRIPE_API_KEY} # for imports, missing customers and long invoices',
    'baseUrl: ${STRIPE_URL:-https://api.stripe.com}',
  ],
  variables: () => [
    {
      name: 'STRIPE_SECRET',
      comment: 'The signing secret of your Stripe endpoint.',
      value: `whsec_${randomBytes(24).toString('hex')}`,
    },
    { name: 'STRIPE_API_KEY', comment: 'A restricted Stripe key that can only read.', value: 'replace-me' },
  ],
  isLive: 'event.context.livemode',
  permissions: [
    'Create a restricted key with Read for: Customers, Subscriptions, Invoices, Charges and Refunds, Events.',
  ],
  samples: STRIPE_SAMPLES,
  routes: [
    {
      name: 'customers',
      comment: 'The last word of a name is taken as the surname.',
      events: ['customer.created', 'customer.updated', 'customer.deleted'],
      record: 'contact',
      key: its('id'),
      values: person(its('email'), its('name'), its('phone')),
      delete: 'event.event_type = "customer.deleted"',
    },
    {
      name: 'subscriptions',
      events: SUBSCRIPTIONS,
      record: 'subscription',
      key: its('id'),
      values: {
        title: `"Subscription " & ${its('id')}`,
        status: its('status'),
        currency: `$uppercase(${its('items.data[0].price.currency')})`,
        time: its('start_date'),
        isWon: IS_RUNNING,
        isLost: `${its('status')} in ["canceled", "incomplete_expired"]`,
      },
      parent: { record: 'contact', key: its('customer') },
    },
    {
      name: 'subscription-items',
      comment: 'List prices, before discounts and tax. Trials, metered prices and tiered prices count as 0.',
      events: SUBSCRIPTIONS,
      each: its('items.data'),
      record: 'subscription_item',
      key: 'item.id',
      values: { mrr: MRR },
      parent: { record: 'subscription', key: its('id') },
    },
    {
      name: 'invoice-guests',
      comment: 'Somebody who is invoiced without being a Stripe customer.',
      events: INVOICES,
      when: `${IS_ISSUED} and $not(${its('customer')}) and ${its('customer_email')}`,
      record: 'contact',
      key: guestKey(its('customer_email')),
      values: person(its('customer_email'), its('customer_name'), its('customer_phone')),
    },
    {
      name: 'invoices',
      events: INVOICES,
      when: IS_ISSUED,
      record: 'invoice',
      key: its('id'),
      values: {
        title: `"Invoice " & (${its('number')} ?: ${its('id')})`,
        status: its('status'),
        currency: `$uppercase(${its('currency')})`,
        time: `${its('status_transitions.paid_at')} ?: ${its('created')}`,
        total: money(its('total')),
        summary: `$join([${its('lines.data[description].description')}], "\\n")`,
        isWon: `${its('status')} = "paid"`,
        isLost: `${its('status')} in ["void", "uncollectible"]`,
      },
      parent: { record: 'contact', key: customerOrGuest(its('customer'), its('customer_email')) },
    },
    {
      name: 'invoice-lines',
      events: INVOICES,
      when: IS_ISSUED,
      each: its('lines.data'),
      eachDebit: `[${its('lines.data')}[amount >= 0]]`,
      record: 'invoice_line',
      key: 'item.id',
      values: {
        title: 'item.description ?: item.id',
        quantity: '$number(item.quantity ?: 1)',
        amount: money('item.amount'),
      },
      parent: { record: 'invoice', key: its('id') },
    },
    {
      name: 'charge-guests',
      comment: 'Somebody who paid without being a Stripe customer. A failed attempt makes no contact.',
      events: CHARGES,
      when: `${HAS_SUCCEEDED} and $not(${its('customer')}) and (${PAYER_EMAIL})`,
      record: 'contact',
      key: guestKey(PAYER_EMAIL),
      values: person(PAYER_EMAIL, its('billing_details.name'), its('billing_details.phone')),
    },
    {
      name: 'charges',
      events: CHARGES,
      when: HAS_SUCCEEDED,
      record: 'payment',
      key: its('id'),
      values: {
        paid: money(its('amount_captured')),
        refunded: money(REFUNDED),
        net: money(`${its('amount_captured')} - ${REFUNDED}`),
        currency: `$uppercase(${its('currency')})`,
        time: its('created'),
      },
      parent: { record: 'contact', key: customerOrGuest(its('customer'), PAYER_EMAIL) },
    },
  ],
};
