import { Refusal, startServer } from './server.js';

const refuse = (status, message) => {
  throw new Refusal(status, { error: { type: 'invalid_request_error', message } });
};

/**
 * Stripe's two event lists. Push whole events into `events`, in any order. One with `account` (thin: `context`) is
 * listed only for that connected account, and one whose `object` is `v2.core.event` only by API v2. An event is
 * listed in the version that it was pushed in, whatever is asked for.
 *
 * Push `{id, object, account?, ...}` into `objects`, oldest first, with `versions: {[version]: members}` for what differs by version.
 * An invoice's `lines` and a subscription's `items` are whole lists there, and are paged by their own endpoints.
 * Add an object's name, or `event`, to `denied` to restrict the key. An `sk_org` key needs a context and a version.
 */
export async function startStripe({ apiKey = 'sk_test_for_the_double' } = {}) {
  const events = [];
  const objects = [];
  const denied = new Set();

  function permit(name) {
    if (!denied.has(name)) return;
    refuse(
      403,
      `The provided key '${apiKey.slice(0, 8)}***${apiKey.slice(-6)}' does not have the required permissions for this endpoint. Having the 'rak_${name}_read' permission would allow this request to continue.`,
    );
  }

  function accountOf({ 'stripe-account': account, 'stripe-context': context, 'stripe-version': version }) {
    if (account && context) refuse(400, 'Stripe-Account and Stripe-Context cannot both be given');
    if (apiKey.startsWith('sk_org') && !(context && version))
      refuse(400, 'Stripe-Context and Stripe-Version are required');
    return account ?? context;
  }

  function retrieve(name, id, account, version) {
    permit(name);
    const found = objects.find((one) => one.id === id && one.object === name && one.account === account);
    return found ? shown(found, version) : refuse(404, `No such ${name}: '${id}'`);
  }

  const shown = ({ account: _, versions, ...one }, version) => ({ ...one, ...versions?.[version] });

  /** An object embeds the first ten of a list. */
  function withListsCut(object) {
    const cut = (name, url) =>
      object[name]?.data?.length > 10 && {
        [name]: { ...object[name], url, data: object[name].data.slice(0, 10), has_more: true },
      };
    return {
      ...object,
      ...cut('lines', `/v1/invoices/${object.id}/lines`),
      ...cut('items', `/v1/subscription_items?subscription=${object.id}`),
    };
  }

  /** The last pushed first. Deleted objects are left out, and so are cancelled subscriptions unless all are asked for. */
  function list(name, { status, ...query }, account, version) {
    permit(name);
    if (status !== undefined && (name !== 'subscription' || status !== 'all')) refuse(400, 'Invalid status');
    const isListed = (one) =>
      one.object === name &&
      one.account === account &&
      !one.deleted &&
      (status || name !== 'subscription' || one.status !== 'canceled') &&
      !(one.created > query['created[lte]']);
    const { data, more } = pageOf(objects.filter(isListed).reverse(), query, 'starting_after');
    return { object: 'list', data: data.map((one) => withListsCut(shown(one, version))), has_more: more };
  }

  function elementsOf(path, { subscription, ...query }, account, version) {
    const invoice = /^\/v1\/invoices\/(\w+)\/lines$/.exec(path)?.[1];
    if (!invoice && !subscription) refuse(400, 'Missing required param: subscription.');
    if (invoice && subscription) refuse(400, 'Unknown parameter: subscription');
    const { lines, items } = retrieve(invoice ? 'invoice' : 'subscription', invoice ?? subscription, account, version);
    const { data, more } = pageOf((lines ?? items).data, query, 'starting_after');
    return { object: 'list', url: path, data, has_more: more };
  }

  /** Newest first, and within a second the last pushed first. */
  function select(thin, account, query, timeOf) {
    const bound = (name, otherwise) => {
      const time = name in query ? timeOf(query[name]) : otherwise;
      return Number.isNaN(time) ? refuse(400, `Invalid ${name}`) : time;
    };
    const [from, to] = [bound('created[gte]', 0), bound('created[lte]', Number.POSITIVE_INFINITY)];
    return events
      .filter((event) => (event.object === 'v2.core.event') === thin && (event.account ?? event.context) === account)
      .filter((event) => timeOf(event.created) >= from && timeOf(event.created) <= to)
      .reverse()
      .sort((a, b) => timeOf(b.created) - timeOf(a.created));
  }

  function pageOf(all, query, mark) {
    const known = ['limit', 'created[gte]', 'created[lte]', mark];
    for (const name of Object.keys(query)) if (!known.includes(name)) refuse(400, `Unknown parameter: ${name}`);
    const limit = Number(query.limit ?? 10);
    if (!Number.isInteger(limit) || limit < 1 || limit > 100) refuse(400, 'Invalid limit');
    const start = mark in query ? all.findIndex(({ id }) => id === query[mark]) + 1 : 0;
    if (mark in query && start === 0) refuse(400, `No such object: '${query[mark]}'`);
    return { data: all.slice(start, start + limit), more: start + limit < all.length };
  }

  const server = await startServer(({ method, path, query, headers }) => {
    if (headers.authorization !== `Bearer ${apiKey}`) refuse(401, 'Invalid API key');
    const account = accountOf(headers);
    if (method === 'GET' && path === '/v1/events') {
      permit('event');
      const seconds = (value) => (Number.isInteger(Number(value)) ? Number(value) : Number.NaN);
      const { data, more } = pageOf(select(false, account, query, seconds), query, 'starting_after');
      const listed = data.map(({ account: _, ...event }) => event);
      return { status: 200, body: { object: 'list', url: path, data: listed, has_more: more } };
    }
    if (method === 'GET' && path === '/v2/core/events') {
      if (!headers['stripe-version']) refuse(400, 'Stripe-Version is required');
      const { data, more } = pageOf(select(true, headers['stripe-context'], query, Date.parse), query, 'page');
      const next = more ? `${path}?${new URLSearchParams({ ...query, page: data.at(-1).id })}` : null;
      return { status: 200, body: { data, next_page_url: next } };
    }
    if (method === 'GET' && /^\/v1\/(invoices\/\w+\/lines|subscription_items)$/.test(path))
      return { status: 200, body: elementsOf(path, query, account, headers['stripe-version']) };
    const [, name, id] = /^\/v1\/(checkout\/session|[a-z_]+)s(?:\/(\w+))?$/.exec(path) ?? [];
    if (method === 'GET' && name && !id)
      return { status: 200, body: list(name.replace('/', '.'), query, account, headers['stripe-version']) };
    if (method === 'GET' && name)
      return { status: 200, body: retrieve(name.replace('/', '.'), id, account, headers['stripe-version']) };
    return refuse(404, 'Unrecognized request URL');
  });
  return { ...server, apiKey, events, objects, denied };
}
