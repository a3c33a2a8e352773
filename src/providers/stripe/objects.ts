import { isObject, type JsonObject } from '../../base/values/json.js';
import { getFromStripe, type Owner, type StripeApi, stripeFailure } from './api.js';

export interface Resource {
  /** Under `/v1/`. */
  path: string;
  /** The restricted key's permission that covers it. */
  permission: string;
  /** The types of event that carry it. */
  events: string[];
}

const CHANGES = 'created updated deleted';

function resource(object: string, permission: string, actions: string, prefix = object): [string, Resource] {
  const events = actions.split(' ').map((action) => `${prefix}.${action}`);
  return [object, { path: `${object.replace('.', '/')}s`, permission, events }];
}

/** Objects that can be fetched by their ID alone, by the value of their `object`. */
export const RESOURCES = new Map([
  resource('account', 'Accounts', 'updated'),
  resource('charge', 'Charges and Refunds', 'captured expired failed pending refunded succeeded updated'),
  resource('checkout.session', 'Checkout Sessions', 'completed expired async_payment_failed async_payment_succeeded'),
  resource('coupon', 'Coupons', CHANGES),
  resource('credit_note', 'Credit Notes', 'created updated voided'),
  resource('customer', 'Customers', CHANGES),
  resource('dispute', 'Disputes', 'created updated closed funds_reinstated funds_withdrawn', 'charge.dispute'),
  resource(
    'invoice',
    'Invoices',
    `${CHANGES} finalized marked_uncollectible overdue paid payment_action_required payment_failed payment_succeeded sent voided`,
  ),
  resource('invoice_payment', 'Invoices', 'paid'),
  resource(
    'payment_intent',
    'Payment Intents',
    'amount_capturable_updated canceled created payment_failed processing requires_action succeeded',
  ),
  resource('payment_method', 'Payment Methods', 'attached automatically_updated detached updated'),
  resource('payout', 'Payouts', 'canceled created failed paid updated'),
  resource('plan', 'Prices', CHANGES),
  resource('price', 'Prices', CHANGES),
  resource('product', 'Products', CHANGES),
  resource('quote', 'Quotes', 'accepted canceled created finalized'),
  resource('refund', 'Charges and Refunds', 'created failed updated'),
  resource('setup_intent', 'Setup Intents', 'canceled created requires_action setup_failed succeeded'),
  resource('subscription', 'Subscriptions', `${CHANGES} paused resumed trial_will_end`, 'customer.subscription'),
  resource('subscription_schedule', 'Subscriptions', 'aborted canceled completed created expiring released updated'),
  resource('transfer', 'Transfers', 'created reversed updated'),
]);

/** The object as it is now. Undefined when Stripe has none with this ID, or only the mark of a deleted one. */
export async function fetchObject(
  api: StripeApi,
  { path, permission }: Resource,
  id: string,
  owner: Owner,
): Promise<JsonObject | undefined> {
  const reply = await getFromStripe(api, `/v1/${path}/${encodeURIComponent(id)}`, owner);
  if (reply.status === 404) return undefined;
  if (reply.status !== 200 || !isObject(reply.json)) throw stripeFailure(reply, id, permission);
  return reply.json.deleted === true ? undefined : reply.json;
}
