import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../doubles/hubspot.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { latch, startHookwell, until } from '../../support/hookwell.js';

test("a child that is written while its parent's delete is unanswered is retried, and opens no circuit", async () => {
  const hub = await startHubSpot();
  const route = (record, more) => ({ source: 'app', events: [record], record, key: 'body.id', ...more });
  const patient = {
    timeout: '2m',
    retry: { delays: Array(50).fill('1s') },
    circuit: { failures: 1, probeEvery: '1h' },
  };
  const app = await startHookwell({
    sources: SOURCES,
    destinations: { crm: { type: 'hubspot', token: hub.token, baseUrl: hub.url, ...patient } },
    records: {
      contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id' },
      deal: { destination: 'crm', object: 'deals', keyField: 'ext_id' },
    },
    routes: [
      route('contact', { delete: 'body.deleted' }),
      route('deal', { parent: { record: 'contact', key: '"c1"' } }),
    ],
  });
  onTestFinished(() => Promise.all([app.stop(), hub.close()]));
  await app.deliver('app', fromApp({ type: 'contact', id: 'c1' }));
  const answered = latch();
  hub.intercept(({ path }, handle) => (path.endsWith('/archive') ? handle().then(() => answered.promise) : undefined));
  await app.send('app', fromApp({ type: 'contact', id: 'c1', deleted: true }));
  await until(() => hub.records('contacts').c1 === undefined);

  const key = await app.send('app', fromApp({ type: 'deal', id: 'd1' }));
  expect(await app.reaches(key, 'retrying', 'dead_lettered')).toMatchObject({
    status: 'retrying',
    error: { category: 'parent_missing' },
  });
  expect((await app.get('/destinations')).items[0].circuit).toBe('closed');
  answered.resolve();
  expect((await app.settled(key)).status).toBe('succeeded');
  expect([Object.keys(hub.records('deals')), hub.links('deals', 'd1')]).toEqual([['d1'], []]);
});
