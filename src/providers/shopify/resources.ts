import { z } from 'zod';
import { time } from '../shared/list-replies.js';
import {
  amountIn,
  gid,
  ids,
  type LocalTime,
  MONEY,
  money,
  PAGE_INFO,
  status,
  tags,
  text,
  wholeList,
} from './values.js';

/** What is asked of each resource, and how the answer becomes a webhook's body. An undefined member is left out. */
export interface Resource {
  topic: string;
  /** Sized to keep a query under the limit of 1,000 points: one for each object that it could return. */
  pageSize: number;
  fields: string;
  body(local: LocalTime): z.ZodType<object>;
}

/** The lists within an object, of which a page holds only the start: the query that finds their owner, and their fields. */
export const LISTS = {
  lineItems: {
    owner: 'order',
    fields: `id name title sku vendor quantity currentQuantity unfulfilledQuantity originalUnitPriceSet ${MONEY}`,
  },
  // A webhook has a transaction in the currency that the customer paid in.
  transactions: { owner: 'refund', fields: 'kind status amountSet { presentmentMoney { amount currencyCode } }' },
  variants: { owner: 'product', fields: 'id title sku position price compareAtPrice' },
};

const startOf = (list: keyof typeof LISTS, count: number): string =>
  `${list}(first: ${count}) { nodes { ${LISTS[list].fields} } ${PAGE_INFO} }`;

const ADDRESS = `{ firstName lastName name company address1 address2 city province provinceCode zip country
  countryCodeV2 phone }`;

const address = z
  .object({
    firstName: text,
    lastName: text,
    name: text,
    company: text,
    address1: text,
    address2: text,
    city: text,
    province: text,
    provinceCode: text,
    zip: text,
    country: text,
    countryCodeV2: text,
    phone: text,
  })
  .transform(({ firstName, lastName, provinceCode, countryCodeV2, ...same }) => ({
    ...same,
    first_name: firstName,
    last_name: lastName,
    province_code: provinceCode,
    country_code: countryCodeV2,
  }))
  .nullable();

const STAMPS = 'id createdAt updatedAt';
const stamped = z.object({ id: gid, createdAt: time, updatedAt: time });
const stamps = (node: z.output<typeof stamped>, local: LocalTime) => ({
  ...ids(node.id),
  created_at: local(node.createdAt),
  updated_at: local(node.updatedAt),
});

const customers: Resource = {
  topic: 'customers/update',
  pageSize: 100,
  fields: `${STAMPS} firstName lastName note state verifiedEmail taxExempt defaultEmailAddress { emailAddress }
    defaultPhoneNumber { phoneNumber } defaultAddress ${ADDRESS}`,
  body: (local) =>
    stamped
      .extend({
        firstName: text,
        lastName: text,
        note: text,
        state: status,
        verifiedEmail: z.boolean(),
        taxExempt: z.boolean(),
        defaultEmailAddress: z.object({ emailAddress: text }).nullable(),
        defaultPhoneNumber: z.object({ phoneNumber: text }).nullable(),
        defaultAddress: address,
      })
      .transform((node) => ({
        ...stamps(node, local),
        first_name: node.firstName,
        last_name: node.lastName,
        note: node.note,
        state: node.state,
        verified_email: node.verifiedEmail,
        tax_exempt: node.taxExempt,
        email: node.defaultEmailAddress?.emailAddress ?? null,
        phone: node.defaultPhoneNumber?.phoneNumber ?? null,
        // A webhook has no such member for a customer without an address.
        default_address: node.defaultAddress ?? undefined,
      })),
};

/** The others, such as ON_HOLD, do not say how much has been fulfilled. */
const FULFILLMENT_STATUSES = new Map([
  ['UNFULFILLED', null],
  ['PARTIALLY_FULFILLED', 'partial'],
  ['FULFILLED', 'fulfilled'],
  ['RESTOCKED', 'restocked'],
]);

const lineItem = z
  .object({
    id: gid,
    name: text,
    title: text,
    sku: text,
    vendor: text,
    quantity: z.number(),
    currentQuantity: z.number(),
    originalUnitPriceSet: money,
  })
  .transform(({ id, currentQuantity, originalUnitPriceSet, ...same }) => ({
    ...ids(id),
    ...same,
    current_quantity: currentQuantity,
    price: originalUnitPriceSet,
  }));

const transaction = z
  .object({ kind: status, status, amountSet: z.object({ presentmentMoney: amountIn }) })
  .transform(({ amountSet, ...same }) => ({ ...same, ...amountSet.presentmentMoney }));

const refund = z.object({
  id: gid,
  createdAt: time.nullable(),
  processedAt: time,
  note: text,
  transactions: wholeList(transaction),
});

/** Undefined unless each is whole, since a sum over a part would be too small. */
function refundsOf(orderId: string, refunds: z.output<typeof refund>[], local: LocalTime): object[] | undefined {
  if (refunds.some(({ transactions }) => transactions === undefined)) return undefined;
  return refunds.map(({ id, createdAt, processedAt, ...same }) => ({
    ...ids(id),
    ...same,
    order_id: ids(orderId).id,
    created_at: local(createdAt),
    processed_at: local(processedAt),
  }));
}

const orders: Resource = {
  topic: 'orders/updated',
  pageSize: 10,
  fields: `${STAMPS} processedAt cancelledAt closedAt cancelReason name email phone note tags test currencyCode
    displayFinancialStatus displayFulfillmentStatus totalPriceSet ${MONEY} currentTotalPriceSet ${MONEY}
    subtotalPriceSet ${MONEY} totalTaxSet ${MONEY} totalDiscountsSet ${MONEY}
    billingAddress ${ADDRESS} shippingAddress ${ADDRESS} customer { ${customers.fields} }
    ${startOf('lineItems', 20)} refunds { id createdAt processedAt note ${startOf('transactions', 3)} }`,
  body: (local) =>
    stamped
      .extend({
        processedAt: time,
        cancelledAt: time.nullable(),
        closedAt: time.nullable(),
        cancelReason: status.nullable(),
        name: text,
        email: text,
        phone: text,
        note: text,
        tags,
        test: z.boolean(),
        currencyCode: z.string(),
        displayFinancialStatus: status.nullable(),
        displayFulfillmentStatus: z.string(),
        totalPriceSet: money,
        currentTotalPriceSet: money,
        subtotalPriceSet: money.nullable(),
        totalTaxSet: money.nullable(),
        totalDiscountsSet: money.nullable(),
        billingAddress: address,
        shippingAddress: address,
        customer: customers.body(local).nullable(),
        lineItems: wholeList(lineItem),
        refunds: z.array(refund),
      })
      .transform((node) => ({
        ...stamps(node, local),
        processed_at: local(node.processedAt),
        cancelled_at: local(node.cancelledAt),
        closed_at: local(node.closedAt),
        cancel_reason: node.cancelReason,
        name: node.name,
        // A webhook spells an order's missing email as empty text.
        email: node.email ?? '',
        contact_email: node.email,
        phone: node.phone,
        note: node.note,
        tags: node.tags,
        test: node.test,
        currency: node.currencyCode,
        financial_status: node.displayFinancialStatus ?? undefined,
        fulfillment_status: FULFILLMENT_STATUSES.get(node.displayFulfillmentStatus),
        total_price: node.totalPriceSet,
        current_total_price: node.currentTotalPriceSet,
        subtotal_price: node.subtotalPriceSet ?? undefined,
        total_tax: node.totalTaxSet ?? undefined,
        total_discounts: node.totalDiscountsSet ?? undefined,
        billing_address: node.billingAddress,
        shipping_address: node.shippingAddress,
        customer: node.customer,
        line_items: node.lineItems,
        refunds: refundsOf(node.id, node.refunds, local),
      })),
};

const variant = z
  .object({ id: gid, title: text, sku: text, position: z.number(), price: z.string(), compareAtPrice: text })
  .transform(({ id, compareAtPrice, ...same }) => ({ ...ids(id), ...same, compare_at_price: compareAtPrice }));

const products: Resource = {
  topic: 'products/update',
  pageSize: 15,
  fields: `${STAMPS} title handle vendor productType status tags ${startOf('variants', 50)}`,
  body: (local) =>
    stamped
      .extend({
        title: text,
        handle: text,
        vendor: text,
        productType: text,
        status,
        tags,
        variants: wholeList(variant),
      })
      .transform(({ id, createdAt, updatedAt, productType, ...same }) => ({
        ...stamps({ id, createdAt, updatedAt }, local),
        ...same,
        product_type: productType,
      })),
};

export const RESOURCES = { customers, products, orders };
