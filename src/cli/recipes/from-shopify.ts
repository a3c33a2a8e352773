import { randomBytes } from 'node:crypto';
import { customerOrGuest, guestKey, type SourcePart } from './parts.js';
import { SHOPIFY_SAMPLES } from './samples.js';

const ORDERS = ['orders/create', 'orders/updated', 'orders/delete'];
const IS_DELETED = 'event.event_type = "orders/delete"';
const IS_PAID = 'body.financial_status in ["paid", "partially_refunded", "refunded"]';
const PAID = `$number(${IS_PAID} ? body.total_price : 0)`;
const EMAIL = 'body.email ?: body.contact_email';
const BUYER = { record: 'contact', key: customerOrGuest('body.customer.id', EMAIL) } as const;
const ORDER = { record: 'order', key: 'body.id' } as const;
const LINES = 'body.line_items[$not(current_quantity = 0)]';
const SETTLED = 'transactions[kind = "refund" and status = "success"]';

const withRefunds = (amount: string): string => `(
  $refunds := body.refunds.${SETTLED};
  $refunded := $refunds[currency != $$.body.currency]
    ? $number(body.total_price) - $number(body.current_total_price)
    : $sum([$refunds.$number(amount)]);
  $number($round(${amount}, 3))
)`;

export const shopify: SourcePart = {
  name: 'shopify',
  title: 'Shopify',
  settings: [
    'provider: shopify',
    'secrets: ["${SHOPIFY_SECRET}"]',
    'shop: ${SHOPIFY_SHOP}',
    'clientId: ${SHOPIFY_CLIENT_ID} # for imports and missing customers',
    'baseUrl: ${SHOPIFY_URL:-https://${SHOPIFY_SHOP}}',
    '# readAllOrders: true # once the app has read_all_orders',
  ],
  variables: () => [
    { name: 'SHOPIFY_SHOP', comment: "Your shop's myshopify.com domain.", value: 'example.myshopify.com' },
    { name: 'SHOPIFY_CLIENT_ID', comment: 'The client ID of your Shopify app.', value: 'replace-me' },
    { name: 'SHOPIFY_SECRET', comment: 'Its client secret.', value: randomBytes(24).toString('hex') },
  ],
  isLive: '$not(event.context.test or body.test)',
  permissions: [
    'Install an app with the scopes read_customers and read_orders, and access to protected customer data.',
    'For orders older than 60 days, add read_all_orders, and set readAllOrders in the config.',
  ],
  samples: SHOPIFY_SAMPLES,
  routes: [
    {
      name: 'customers',
      events: ['customers/create', 'customers/update', 'customers/delete'],
      record: 'contact',
      key: 'body.id',
      values: { email: 'body.email', firstName: 'body.first_name', lastName: 'body.last_name', phone: 'body.phone' },
      delete: 'event.event_type = "customers/delete"',
    },
    {
      name: 'guests',
      comment: 'Somebody who ordered without being a customer of the shop.',
      events: ['orders/create', 'orders/updated'],
      when: `$not($exists(body.customer.id)) and (${EMAIL})`,
      record: 'contact',
      key: guestKey(EMAIL),
      values: {
        email: EMAIL,
        firstName: 'body.billing_address.first_name',
        lastName: 'body.billing_address.last_name',
        phone: 'body.phone ?: body.billing_address.phone',
      },
    },
    {
      name: 'orders',
      comment: "A refund is in the buyer's currency. If that is not the shop's, the fall in the total stands for it.",
      events: ORDERS,
      record: 'order',
      key: 'body.id',
      values: {
        id: '$string(body.id)',
        title: '"Order " & body.name',
        status: 'body.financial_status',
        fulfillment: 'body.fulfillment_status ?: "unfulfilled"',
        currency: 'body.currency',
        time: 'body.processed_at ?: body.created_at',
        total: '$number(body.total_price)',
        refunded: withRefunds('$refunded'),
        summary: `$join([${LINES}.(current_quantity & " x " & name)], "\\n")`,
        isWon: IS_PAID,
        isLost: 'body.cancelled_at or body.financial_status in ["refunded", "voided", "expired"]',
      },
      delete: IS_DELETED,
      parent: BUYER,
    },
    {
      name: 'order-lines',
      comment: 'A line that was removed stays in the order with a current_quantity of 0. A deleted order has no lines.',
      events: ORDERS,
      each: `[${LINES}]`,
      record: 'order_line',
      key: 'item.id',
      values: {
        title: 'item.name ?: item.title',
        sku: 'item.sku',
        quantity: '$number(item.current_quantity ?? item.quantity)',
        price: '$number(item.price)',
      },
      parent: ORDER,
    },
    {
      name: 'refunds',
      events: ORDERS,
      each: `[body.refunds[${SETTLED}]]`,
      record: 'refund',
      key: 'item.id',
      values: {
        amount: `$number($round($sum(item.${SETTLED}.$number(amount)), 3))`,
        currency: `(item.${SETTLED})[0].currency`,
        time: 'item.processed_at ?: item.created_at',
      },
      parent: ORDER,
    },
    {
      name: 'payments',
      comment: 'An order counts once it is paid in full.',
      events: ORDERS,
      record: 'payment',
      key: 'body.id',
      values: {
        paid: PAID,
        refunded: withRefunds('$refunded'),
        net: withRefunds(`$max([0, ${PAID} - $refunded])`),
        currency: 'body.currency',
        time: 'body.processed_at ?: body.created_at',
      },
      delete: IS_DELETED,
      parent: BUYER,
    },
  ],
};
