import { customerNode, lineItemNode, orderNode, refundNode, usd } from '../doubles/shopify.js';

/**
 * A made-up business as plain facts, in cents. From those come what Stripe and Shopify hold and send, and what the CRM
 * should end with, which is worked out here without any of Hookwell's code.
 */

const LONG_AGO = 1_750_000_000;
const nowInSeconds = () => Math.floor(Date.now() / 1000);
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const iso = (seconds) => new Date(seconds * 1000).toISOString().replace('.000', '');
const decimal = (cents) => (cents / 100).toFixed(2);

/** Each with what one unit brings in a month, worked out by hand. */
const PLANS = [
  { unit_amount: 1999, interval: 'month', interval_count: 1, monthly: 1999 },
  { unit_amount: 24_000, interval: 'year', interval_count: 1, monthly: 2000 },
  { unit_amount: 4500, interval: 'month', interval_count: 3, monthly: 1500 },
  { unit_amount: 600, interval: 'week', interval_count: 2, monthly: 1300 },
  { unit_amount: 5, interval: 'month', interval_count: 1, usage_type: 'metered', monthly: 0 },
];

function factsOf(size) {
  const people = Array.from({ length: size }, (_, n) => ({
    n,
    email: `person${n}@example.com`,
    first: n % 7 === 3 ? null : `First${n} Middle`,
    last: n % 7 === 3 ? null : `Last${n}`,
    typedSurname: n % 5 === 0 ? `Typed${n}` : undefined,
  }));
  const facts = [];
  const add = (kind, person, more) => facts.push({ kind, person, changedAt: LONG_AGO + facts.length, ...more });
  for (const person of people) {
    const { n } = person;
    const customer = n % 6 === 5 ? null : `cus_${n}`;
    const shopper = n % 4 === 0 ? 7000 + n : null;
    if (customer) add('customer', person, { id: customer });
    // The same person again, with no name and the address in capitals.
    if (n % 9 === 1) add('customer', person, { id: `cus_${n}b`, isBare: true });
    if (shopper) add('shopper', person, { id: shopper });
    // The rest only fill the import's pages.
    if (n >= 12 && customer) continue;
    if (customer) {
      const status = ['active', 'past_due', 'trialing', 'canceled', 'active'][n % 5];
      const items = Array.from({ length: n === 4 ? 12 : 1 + (n % 2) }, (_, at) => [PLANS[(n + at) % 5], 1 + at]);
      add('subscription', person, { id: `sub_${n}`, customer, status, items });
    }
    const lines = n === 2 ? Array(12).fill(110) : n === 6 ? [3000, -500] : [1010 + n];
    const status = ['paid', 'paid', 'paid', 'open', 'void', 'paid', 'paid', 'draft'][n % 8];
    if (n < 12) add('invoice', person, { id: `in_${n}`, customer, status, lines });
    const refunded = n % 3 === 0 ? 330 : 0;
    if (status === 'paid' || !customer) add('charge', person, { id: `ch_${n}`, customer, cents: sum(lines), refunded });
    if (n % 4 === 1) add('charge', person, { id: `ch_${n}f`, customer, cents: 999, refunded: 0, hasFailed: true });
    if (n < 12 && n % 2 === 0) {
      const status = n === 10 ? 'pending' : n % 3 === 0 ? 'partially_refunded' : 'paid';
      const refunds = status === 'partially_refunded' ? [110, 220] : [];
      add('order', person, { id: 5000 + n, shopper, status, lines: [1010, 2020 + n], refunds });
    }
  }
  return { people, facts };
}

const list = (data) => ({ object: 'list', data, has_more: false });
const fullName = ({ first, last }) => last && `${first} ${last}`;

const IN_STRIPE = {
  customer: ({ person, isBare }) => ({
    email: isBare ? person.email.toUpperCase() : person.email,
    name: isBare ? null : fullName(person),
    phone: null,
  }),
  subscription: ({ id, customer, status, items }) => ({
    customer,
    status,
    start_date: LONG_AGO,
    items: list(
      items.map(([{ unit_amount, monthly, ...recurring }, quantity], at) => ({
        id: `si_${id}_${at}`,
        ...(recurring.usage_type !== 'metered' && { quantity }),
        price: {
          currency: 'usd',
          unit_amount,
          transform_quantity: null,
          recurring: { usage_type: 'licensed', ...recurring },
        },
      })),
    ),
  }),
  invoice: ({ id, person, customer, status, lines }) => ({
    customer,
    customer_email: person.email,
    customer_name: fullName(person),
    number: status === 'draft' ? null : `N-${id}`,
    status,
    status_transitions: { paid_at: status === 'paid' ? LONG_AGO : null },
    currency: 'usd',
    total: sum(lines),
    lines: list(lines.map((amount, at) => ({ id: `il_${id}_${at}`, description: `Line ${at}`, quantity: 1, amount }))),
  }),
  charge: ({ person, customer, cents, refunded, hasFailed }) => ({
    customer,
    billing_details: { email: person.email, name: null, phone: null },
    receipt_email: null,
    status: hasFailed ? 'failed' : 'succeeded',
    currency: 'usd',
    amount: cents,
    amount_captured: hasFailed ? 0 : cents,
    amount_refunded: refunded,
  }),
};

const stripeObject = (fact) => ({
  id: fact.id,
  object: fact.kind,
  created: LONG_AGO,
  livemode: true,
  ...IN_STRIPE[fact.kind](fact),
});

const shopperNode = ({ id, person, changedAt }) =>
  customerNode(id, iso(changedAt), {
    firstName: person.first,
    lastName: person.last,
    defaultEmailAddress: { emailAddress: person.email },
  });

const shopOrderNode = ({ id, person, shopper, status, lines, refunds, changedAt }) =>
  orderNode(id, iso(changedAt), {
    name: `#${id}`,
    email: person.email,
    displayFinancialStatus: status.toUpperCase(),
    totalPriceSet: usd(decimal(sum(lines))),
    currentTotalPriceSet: usd(decimal(sum(lines))),
    customer: shopper && shopperNode({ id: shopper, person, changedAt }),
    lineItems: lines.map((cents, at) =>
      lineItemNode(id * 10 + at, { quantity: 1, originalUnitPriceSet: usd(decimal(cents)) }),
    ),
    refunds: refunds.map((cents, at) => refundNode(id * 10 + at, decimal(cents))),
  });

const shopOrderBody = ({ id, person, shopper, status, lines, refunds, changedAt }) => ({
  id,
  name: `#${id}`,
  test: false,
  email: person.email,
  customer: shopper && { id: shopper },
  billing_address: null,
  processed_at: '2026-07-01T00:00:00Z',
  updated_at: iso(changedAt),
  cancelled_at: null,
  financial_status: status,
  fulfillment_status: null,
  currency: 'USD',
  total_price: decimal(sum(lines)),
  current_total_price: decimal(sum(lines)),
  line_items: lines.map((cents, at) => ({
    id: id * 10 + at,
    name: 'Mug',
    quantity: 1,
    current_quantity: 1,
    price: decimal(cents),
  })),
  refunds: refunds.map((cents, at) => ({
    id: id * 10 + at,
    processed_at: '2026-07-02T00:00:00Z',
    transactions: [{ kind: 'refund', status: 'success', amount: decimal(cents), currency: 'USD' }],
  })),
});

const sourceOf = ({ kind }) => (kind in IN_STRIPE ? 'stripe' : 'shopify');

function webhookOf(type, fact, isLive = true) {
  const [source, at] = [sourceOf(fact), fact.changedAt];
  if (source === 'shopify') return { source, type, at, isLive, body: { ...shopOrderBody(fact), test: !isLive } };
  const id = `evt_${type}_${fact.id}_${at}`;
  return {
    source,
    type,
    at,
    isLive,
    body: { id, object: 'event', type, created: at, livemode: isLive, data: { object: stripeObject(fact) } },
  };
}

/** `size` is at least 12. `doubles` has a double for each source that the business uses. */
export function openBusiness(size, doubles) {
  const { people, facts: all } = factsOf(size);
  const isUsed = (fact) => sourceOf(fact) in doubles;
  const facts = all.filter(isUsed);
  const of = (kind, person) => facts.filter((fact) => fact.kind === kind && (!person || fact.person === person));

  function publish() {
    const { stripe, shopify } = doubles;
    stripe?.objects.splice(0, Infinity, ...facts.filter((fact) => sourceOf(fact) === 'stripe').map(stripeObject));
    if (shopify)
      Object.assign(shopify, { customers: of('shopper').map(shopperNode), orders: of('order').map(shopOrderNode) });
  }
  publish();

  return {
    /** Who is in the CRM before Hookwell. */
    known: people.filter(({ typedSurname }) => typedSurname),

    /** Business goes on. Returns the webhooks, among which are late ones and tests. */
    carryOn() {
      const changedAt = nowInSeconds();
      const newcomer = { email: 'new@example.com', first: 'New', last: 'Comer' };
      people.push(newcomer);
      const change = (id, type, lateType, values) => {
        const fact = all.find((one) => one.id === id);
        const late = webhookOf(lateType, fact);
        return [webhookOf(type, Object.assign(fact, values, { changedAt })), late];
      };
      const make = (kind, values) => ({ kind, person: newcomer, changedAt, ...values });
      const added = [
        // The webhooks of these two customers never come.
        make('customer', { id: 'cus_new' }),
        make('shopper', { id: 7999 }),
        make('charge', { id: 'ch_new', customer: 'cus_new', cents: 4200, refunded: 0 }),
        make('order', { id: 5999, shopper: 7999, status: 'paid', lines: [1234], refunds: [] }),
      ];
      facts.push(...added.filter(isUsed));
      const tester = { email: 'tester@example.com', first: 'A', last: 'Tester' };
      const webhooks = [
        ...change('ch_1', 'charge.refunded', 'charge.succeeded', { refunded: 1011 }),
        ...change('sub_0', 'customer.subscription.deleted', 'customer.subscription.created', { status: 'canceled' }),
        ...change('in_3', 'invoice.paid', 'invoice.finalized', { status: 'paid' }),
        ...change(5004, 'orders/updated', 'orders/create', { status: 'partially_refunded', refunds: [505] }),
        webhookOf('charge.succeeded', added[2]),
        webhookOf('orders/create', added[3]),
        webhookOf('charge.succeeded', { ...added[2], id: 'ch_test', customer: null, person: tester }, false),
        webhookOf('orders/create', { ...added[3], id: 5998, shopper: null, person: tester }, false),
      ];
      publish();
      return webhooks.filter(({ source }) => source in doubles);
    },

    /** `nameless` is the surname of somebody who gave none, and `linesOf` says how many of a sale's lines are kept. */
    expected({ nameless = null, linesOf = (sale) => sale.lines.length }) {
      const mrrOf = ({ status, items }) =>
        ['active', 'past_due'].includes(status) ? sum(items.map(([plan, quantity]) => plan.monthly * quantity)) : 0;
      const invoices = (person) => of('invoice', person).filter(({ status }) => status !== 'draft');
      const contacts = people.flatMap((person) => {
        const charges = of('charge', person).filter(({ hasFailed }) => !hasFailed);
        const naming = [
          ...of('customer', person).filter(({ isBare }) => !isBare),
          ...of('shopper', person),
          ...invoices(person),
        ];
        const isBuyer = naming.length + charges.length + of('order', person).length + of('customer', person).length > 0;
        if (!isBuyer)
          return person.typedSurname ? [{ email: person.email, first: null, last: person.typedSurname }] : [];
        const payments = [
          ...charges.map(({ cents, refunded }) => [cents, refunded]),
          ...of('order', person).flatMap(({ status, lines, refunds }) =>
            status === 'pending' ? [] : [[sum(lines), sum(refunds)]],
          ),
        ];
        const name = naming.length > 0 ? person : {};
        return {
          email: person.email,
          first: name.first ?? null,
          last: person.typedSurname ?? name.last ?? nameless,
          value: sum(payments.map(([paid, back]) => paid - back)),
          refunded: sum(payments.map(([, back]) => back)),
          count: payments.length,
          ...('stripe' in doubles && { mrr: sum(of('subscription', person).map(mrrOf)) }),
        };
      });
      const sale = ({ id, person, status }) => ({ key: String(id), email: person.email, status });
      const sales = [
        ...of('subscription').map((one) => ({ ...sale(one), mrr: mrrOf(one), lines: 0 })),
        ...invoices().map((one) => ({ ...sale(one), total: sum(one.lines), lines: linesOf(one) })),
        ...of('order').map((one) => ({
          ...sale(one),
          total: sum(one.lines),
          refunded: sum(one.refunds),
          lines: linesOf(one),
        })),
      ];
      return inOrder({ contacts, sales });
    },
  };
}

export const inOrder = ({ contacts, sales }) => ({
  contacts: contacts.toSorted((a, b) => a.email.localeCompare(b.email)),
  sales: sales.toSorted((a, b) => a.key.localeCompare(b.key)),
});
