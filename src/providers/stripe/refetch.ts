import { isObject, type Json, textAt } from '../../base/values/json.js';
import { callProvider, replyFailure } from '../shared/api.js';

/** Objects that can be fetched by their ID alone. */
const COLLECTIONS = new Map([
  ...'account charge coupon credit_note customer dispute invoice invoice_payment payment_intent payment_method payout plan price product quote refund setup_intent subscription subscription_schedule transfer'
    .split(' ')
    .map((object) => [object, `${object}s`] as const),
  ['checkout.session', 'checkout/sessions'],
]);

export async function refetchObject(api: { apiKey: string; baseUrl: string }, body: Json): Promise<Json | undefined> {
  const collection = COLLECTIONS.get(textAt(body, 'data.object.object') ?? '');
  const id = textAt(body, 'data.object.id');
  if (collection === undefined || id === undefined || !isObject(body)) return undefined;
  const [account, version] = [textAt(body, 'account'), textAt(body, 'api_version')];
  const reply = await callProvider({
    method: 'GET',
    url: `${api.baseUrl}/v1/${collection}/${encodeURIComponent(id)}`,
    headers: {
      Authorization: `Bearer ${api.apiKey}`,
      ...(account && { 'Stripe-Account': account }),
      // The routes were written for the event's version of the object, which need not be the account's default.
      ...(version && { 'Stripe-Version': version }),
    },
  });
  if (reply.status === 404) return undefined;
  if (reply.status !== 200 || !isObject(reply.json)) throw replyFailure('Stripe', reply, id);
  // A deleted object is a bare ID, and its own event will follow.
  return reply.json.deleted === true ? undefined : { ...body, data: { object: reply.json } };
}
