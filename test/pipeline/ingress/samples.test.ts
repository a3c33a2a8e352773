import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startHubSpot } from '../../doubles/hubspot.js';
import { fromShopify, fromStripe, SOURCES } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell } from '../../support/hookwell.js';
import { hasSamples, sample, sampleNames } from '../../support/samples.js';

describe.skipIf(!hasSamples)('public payloads land as the right records in SQLite and in HubSpot', () => {
  let app;
  let hub;
  beforeAll(async () => {
    hub = await startHubSpot({ properties: { deals: { state: 'string' } } });
    const routesInto = (record) => [
      {
        source: 'stripe',
        events: ['*'],
        record,
        key: 'event.event_type & "/" & body.data.object.id',
        fields: {
          dealname: 'body.data.object.object',
          state: 'body.data.object.status',
          amount: 'body.data.object.$money(total, currency)',
        },
        delete: 'body.data.object.deleted',
      },
      {
        source: 'shopify',
        events: ['*'],
        record,
        key: 'event.event_type & "/" & event.external_object.id',
        fields: { dealname: 'event.external_object.type', state: 'body.financial_status', amount: 'body.total_price' },
        delete: '$contains(event.event_type, "/delete")',
      },
    ];
    app = await startHookwell({
      sources: SOURCES,
      destinations: { sql: SQLITE_CRM, hub: { type: 'hubspot', token: hub.token, baseUrl: hub.url } },
      records: {
        row: { destination: 'sql', object: 'deals', keyField: 'ext_id' },
        deal: { destination: 'hub', object: 'deals', keyField: 'ext_id' },
      },
      routes: [...routesInto('row'), ...routesInto('deal')],
    });
  });
  afterAll(() => Promise.all([app.stop(), hub.close()]));

  function expectRecord(event, key, fields) {
    expect(event.status).toBe('succeeded');
    expect(event.records.map((record) => record.key)).toEqual([key, key]);
    for (const stored of [app.rows('deals').find((row) => row.ext_id === key), hub.records('deals')[key]]) {
      const held = stored && {
        dealname: stored.dealname,
        state: stored.state ?? undefined,
        amount: stored.amount ?? undefined,
      };
      expect(held).toEqual(fields);
    }
  }

  test.each(hasSamples ? sampleNames('stripe') : [])('Stripe %s', async (name) => {
    const bytes = sample('stripe', name);
    const { id, type, data } = JSON.parse(bytes);
    const { object, status, total, deleted } = data.object;
    const event = await app.deliver('stripe', fromStripe(bytes));
    expect(event.key).toBe(`stripe:${id}`);
    const fields = {
      dealname: object,
      state: status,
      amount: total === undefined ? undefined : (total / 100).toFixed(2),
    };
    expectRecord(event, `${type}/${data.object.id}`, deleted ? undefined : fields);
  });

  test.each(hasSamples ? sampleNames('shopify') : [])('Shopify %s', async (name) => {
    const bytes = sample('shopify', name);
    const topic = name.replace('.', '/');
    // Numbers are quoted first, so that the expected ID is not rounded.
    const body = JSON.parse(bytes.toString().replace(/("\w*id": ?)(\d+)/g, '$1"$2"'));
    const id = body.id ?? body.customer?.id ?? `${body.inventory_item_id}:${body.location_id}`;
    const fields = { dealname: name.split('s.')[0], state: body.financial_status, amount: body.total_price };
    expectRecord(
      await app.deliver('shopify', fromShopify(topic, bytes)),
      `${topic}/${id}`,
      name.endsWith('delete') ? undefined : fields,
    );
  });
});
