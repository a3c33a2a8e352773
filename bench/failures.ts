import { blankRow } from '../src/core/records/row.js';
import { saveSetting } from '../src/store/settings.js';
import { fromApp, SOURCES } from '../test/support/deliveries.js';
import { SQLITE_CRM, startHookwell, until } from '../test/support/hookwell.js';
import { copyRun, watchedServices } from '../test/support/old-failures.js';
import { percentile, printTable, secondsOf } from './report.js';

/** Whether looking at Hookwell stays as quick when old failures pile up, and what erasing a whole shop takes. */
export async function failures() {
  const app = await startHookwell({
    sources: SOURCES,
    destinations: { crm: SQLITE_CRM },
    records: { contact: { destination: 'crm', object: 'contacts', keyField: 'id' } },
    routes: [
      { source: 'app', events: ['set'], record: 'contact', key: 'body.id', fields: { n: '$number(body.n)' } },
      { source: 'app', events: ['redact'], erase: { record: 'contact', all: true } },
    ],
  });
  const { store, close } = await watchedServices(app, app.data);
  try {
    for (let n = 0; n < 12; n++) await app.deliver('app', fromApp({ type: 'set', id: n, n: 'x' }, { key: `e${n}` }));
    await until(async () => (await app.get('/dead-letters')).total === 12);
    const rows = [];
    for (const [from, to] of [
      [12, 500],
      [500, 50_000],
    ]) {
      await app.process.kill();
      copyRun(app, 'app:e0', 'old', from, to);
      await saveSetting(store.db, 'failure index', JSON.stringify({ lookedAtMs: Date.now(), auditedAtMs: 0 }));
      await app.start();
      const first = await secondsOf(() => app.get('/dead-letters/groups'));
      const times = [];
      for (const path of ['/metrics', '/api/overview', '/api/dead-letters/groups', '/api/dead-letters?limit=10']) {
        const ask = () =>
          path === '/metrics' ? fetch(app.adminUrl + path).then((reply) => reply.text()) : app.get(path.slice(4));
        const seconds = [];
        for (let n = 0; n < 5; n++) seconds.push(await secondsOf(ask));
        times.push(Math.round(percentile(seconds, 50) * 1000));
      }
      rows.push([(await app.get('/dead-letters/groups')).count, first.toFixed(1), ...times]);
    }
    printTable(
      'Old failures (median of 5, in ms)',
      ['Dead letters', 'Taking them in (s)', 'Scrape', 'Overview', 'Groups', 'List'],
      rows,
    );

    await store.records.save(
      store.db,
      Array.from({ length: 10_000 }, (_, n) => blankRow('contact', `person-${n}`)),
    );
    const seconds = await secondsOf(async () => {
      await app.deliver('app', fromApp({ type: 'redact' }));
      const { items } = await app.get('/actions');
      await app.client.workflow.getHandle(items.find(({ action }) => action === 'erase').target).result();
    });
    printTable(
      'Erasing every record',
      ['Records', 'Seconds'],
      [['10,000 whose events have expired', seconds.toFixed(0)]],
    );
  } finally {
    await close();
    await app.stop();
  }
}
