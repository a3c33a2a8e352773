import { expect, onTestFinished, test } from 'vitest';
import { startService } from '../../doubles/service.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { latch, SQLITE_CRM, startHookwell } from '../../support/hookwell.js';

test("an overrule that comes while the event's other route is still writing reaches the CRM", async () => {
  const erp = await startService();
  const route = (record, more) => ({ source: 'app', events: ['sale'], record, key: 'body.id', ...more });
  const app = await startHookwell({
    sources: SOURCES,
    destinations: { crm: SQLITE_CRM, erp: { type: 'http', url: erp.url, secret: erp.secret, timeout: '2m' } },
    records: {
      sale: { destination: 'crm', object: 'sales', keyField: 'id' },
      order: { destination: 'erp', object: 'order', keyField: 'id' },
    },
    routes: [
      route('sale', { screen: { rules: [{ code: 'bot', when: 'true', score: 1 }], reject: 1 } }),
      route('order'),
    ],
  });
  onTestFinished(() => Promise.all([app.stop(), erp.close()]));
  const held = latch();
  erp.intercept(() => held.promise);
  const key = await app.send('app', fromApp({ type: 'sale', id: 's1' }));
  await app.reaches(key, 'processing');
  const reply = await app.api('POST', `/events/${key}/review`, { decision: 'approve', note: 'fine', overrule: true });
  expect(reply.status).toBe(200);
  held.resolve();
  expect((await app.settled(key)).status).toBe('succeeded');
  expect([app.rows('sales'), erp.effects.length]).toEqual([[{ id: 's1' }], 1]);
});
