import { expect, onTestFinished, test } from 'vitest';
import { startStripe } from '../../doubles/stripe.js';
import { QUICK } from '../../support/crms.js';
import { startPipeline } from '../../support/pipeline.js';

const KINDS = {
  invoice: { list: 'lines', url: '/v1/invoices/obj_1/lines' },
  subscription: { list: 'items', url: '/v1/subscription_items?subscription=obj_1' },
};
const elements = (count) => Array.from({ length: count }, (_, n) => ({ id: `el_${n}` }));

/** Stripe has 250 elements, and Hookwell has one that is no longer among them. */
async function start({ object = 'invoice', account, hasKey = true } = {}) {
  const { list, url } = KINDS[object];
  const stripe = await startStripe();
  stripe.objects.push({ id: 'obj_1', object, account, [list]: { data: elements(250) } });
  const route = { source: 'app', events: ['*'], fields: { kind: 'body.data.object.object' } };
  const table = (name) => ({ destination: 'crm', object: name, keyField: 'id' });
  const app = await startPipeline({
    sources: {
      app: { provider: 'stripe', secrets: ['whsec_x'], baseUrl: stripe.url, ...(hasKey && { apiKey: stripe.apiKey }) },
    },
    destinations: { crm: { type: 'sql', url: 'sqlite:${HOOKWELL_DATA}/crm.db', ...QUICK } },
    records: { whole: table('wholes'), part: table('parts') },
    routes: [
      { ...route, record: 'whole', key: 'body.data.object.id' },
      {
        ...route,
        each: `body.data.object.${list}.data`,
        record: 'part',
        key: 'item.id',
        parent: { record: 'whole', key: 'body.data.object.id' },
      },
    ],
  });
  onTestFinished(() => Promise.all([app.close(), stripe.close()]));
  const send = (second, data, has_more) =>
    app.send(`${object}.updated`, second, {
      account,
      api_version: '2024-06-20',
      data: { object: { id: 'obj_1', object, [list]: { object: 'list', url, data, has_more } } },
    });
  await send(1, [{ id: 'old' }], false);
  const ids = () => app.sql('select id from parts order by id').map(({ id }) => id);
  return { stripe, ids, sendCut: () => send(2, elements(10), true) };
}

const idsOf = (count) =>
  elements(count)
    .map(({ id }) => id)
    .sort();

test.each([{ object: 'invoice' }, { object: 'subscription' }, { account: 'acct_1' }])(
  "the rest of a list is fetched once, in the event's version, with %o",
  async (options) => {
    const { stripe, ids, sendCut } = await start(options);
    const versions = [];
    stripe.intercept(({ headers }) => void versions.push(headers['stripe-version']));
    expect((await sendCut()).status).toBe('succeeded');
    expect([ids(), versions]).toEqual([idsOf(250), Array(3).fill('2024-06-20')]);
  },
);

test.each([
  ['no key', { hasKey: false }, () => {}, /Give the source an apiKey/],
  ['a 403', {}, ({ denied }) => denied.add('invoice'), /permission to read Invoices \(rak_invoice_read\)/],
  ['a deleted object', {}, ({ objects }) => objects.pop(), /changed since the event/],
  ['a deleted element', {}, ({ objects }) => objects[0].lines.data.splice(9, 1), /changed since the event/],
])('with %s, what came lands, nothing is removed, and a warning says why', async (_name, options, prepare, warning) => {
  const { stripe, ids, sendCut } = await start(options);
  prepare(stripe);
  const report = await sendCut();
  expect([report.status, ids()]).toEqual(['succeeded', [...idsOf(10), 'old']]);
  expect(JSON.stringify(report)).toMatch(warning);
});

test.each([
  ['a 500', { status: 500, body: {} }],
  ['a lost connection', 'drop'],
])('after %s on the second page, the event is retried', async (_name, reply) => {
  const { stripe, ids, sendCut } = await start();
  stripe.intercept(() => (stripe.calls.length === 2 ? reply : undefined));
  expect((await sendCut()).status).toBe('succeeded');
  expect([ids(), stripe.calls.length]).toEqual([idsOf(250), 5]);
});

test('a reply that is no list removes nothing', async () => {
  const { stripe, ids, sendCut } = await start();
  stripe.intercept(() => ({ status: 200, body: {} }));
  await sendCut();
  expect(ids()).toEqual([...idsOf(10), 'old']);
});
