import { isObject, type Json, type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import type { Source, WholeLists } from '../../core/adapters/provider.js';
import { getFromStripe, type Owner, type StripeApi, stripeFailure } from './api.js';
import { RESOURCES } from './objects.js';

/** An object embeds only the first elements of a list, such as an invoice's lines. `api` is undefined without a key. */
export function listCompleter(api: StripeApi | undefined): NonNullable<Source['completeLists']> {
  return async (body, names, { mayFetch, most }) => {
    const [data, object] = [valueAt(body, 'data'), valueAt(body, 'data.object')];
    if (!isObject(body) || !isObject(data) || !isObject(object)) return undefined;
    const cut = Object.keys(object).filter(
      (name) => names.includes(name) && valueAt(object[name], 'has_more') === true,
    );
    if (cut.length === 0) return undefined;
    const stillCut = (reason: string): WholeLists => ({
      isCut: true,
      warning: `Stripe sent only the first part of ${cut.join(' and ')}, so nothing was removed. ${reason}.`,
    });
    if (api === undefined) return stillCut('Give the source an apiKey to fetch the rest');
    if (!mayFetch) return stillCut('The rest is fetched when the event is delivered');

    const versioned = { ...api, apiVersion: textAt(body, 'api_version') ?? api.apiVersion };
    const owner = { account: textAt(body, 'account'), context: textAt(body, 'context') };
    const permission = RESOURCES.get(textAt(object, 'object') ?? '')?.permission ?? 'that list';
    const whole: JsonObject = { ...object };
    for (const name of cut) {
      const list = await fetchRest(versioned, object[name] as JsonObject, owner, permission, most);
      if (typeof list === 'string') return stillCut(list);
      whole[name] = list;
    }
    return { body: { ...body, data: { ...data, object: whole } }, isCut: false };
  };
}

/** The list with all its elements, or why they cannot be had. It stops once it has over `most`. */
async function fetchRest(
  api: StripeApi,
  list: JsonObject,
  owner: Owner,
  permission: string,
  most: number,
): Promise<JsonObject | string> {
  const url = textAt(list, 'url') ?? '';
  if (!url.startsWith('/v1/')) return 'It did not say where the rest is';
  const elements: Json[] = [...listAt(list, 'data')];
  for (let hasMore = true; hasMore && elements.length <= most; ) {
    const after = textAt(elements.at(-1), 'id');
    const query = new URLSearchParams({ limit: '100', ...(after && { starting_after: after }) });
    const reply = await getFromStripe(api, `${url}${url.includes('?') ? '&' : '?'}${query}`, owner);
    // The object, or the element to go on from, has been deleted since. A later event has the list as it is now.
    if (reply.status === 404 || reply.status === 400) return 'The list has changed since the event';
    if (reply.status === 403) return stripeFailure(reply, 'the rest of a list', permission).message;
    if (reply.status !== 200) throw stripeFailure(reply, 'the rest of a list', permission);
    const page = listAt(reply.json, 'data');
    hasMore = valueAt(reply.json, 'has_more') !== false;
    if (hasMore && page.length === 0) return 'It gave an empty page before the end';
    elements.push(...page);
  }
  return { ...list, data: elements, has_more: false };
}
