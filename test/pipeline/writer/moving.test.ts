import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../doubles/hubspot.js';
import { startPipeline } from '../../support/pipeline.js';

async function start(destination) {
  const hub = await startHubSpot({ properties: { contacts: { new_id: { type: 'string', unique: true } } } });
  const hubspot = { type: 'hubspot', token: hub.token, baseUrl: hub.url, batch: { window: '2ms' } };
  const record = (object) => ({ destination, object, keyField: 'ext_id' });
  const route = (name, fields, parent) => ({
    source: 'app',
    events: [name],
    record: name,
    key: 'body.id',
    fields,
    parent,
  });
  const app = await startPipeline({
    destinations: { sql: { type: 'sql', url: 'sqlite:${HOOKWELL_DATA}/crm.db' }, hub: hubspot, renamed: hubspot },
    records: { contact: record('contacts'), deal: record('deals') },
    routes: [
      route('contact', { firstname: 'body.first', lastname: 'body.last' }),
      route(
        'deal',
        { dealname: 'body.id' },
        { record: 'contact', key: '"a"', link: destination === 'sql' ? 'contact' : true },
      ),
    ],
  });
  onTestFinished(() => Promise.all([app.close(), hub.close()]));
  await app.send('contact', 1, { id: 'a', first: 'First', last: 'Last' });
  await app.send('deal', 1, { id: 'd' });
  const moveTo = (name) =>
    app.editConfig(({ records, routes }) => {
      for (const one of Object.values(records)) one.destination = name;
      routes[1].parent.link = true;
    });
  return { app, hub, moveTo };
}

test('records follow an edit of their destination, whole, and the same values again are not lost', async () => {
  const { app, hub, moveTo } = await start('sql');
  await app.send('contact', 1, { id: 'quiet', last: 'Quiet' });
  moveTo('hub');
  await app.send('contact', 2, { id: 'a', last: 'Last' });
  await app.send('deal', 2, { id: 'd' });
  await app.drain();
  expect(hub.records('contacts')).toEqual({
    a: { ext_id: 'a', firstname: 'First', lastname: 'Last' },
    quiet: { ext_id: 'quiet', lastname: 'Quiet' },
  });
  expect(hub.links('contacts', 'a')).toEqual(['d']);
});

test('a destination that has only been renamed keeps its records and their corrections', async () => {
  const { app, hub, moveTo } = await start('hub');
  const [{ id }] = hub.all('contacts');
  hub.edit('contacts', id, { lastname: 'Corrected' });
  moveTo('renamed');
  await app.send('contact', 2, { id: 'a', first: 'New', last: 'Last' });
  await app.drain();
  expect(hub.all('contacts')).toEqual([{ id, ext_id: 'a', firstname: 'New', lastname: 'Corrected' }]);
  expect(hub.links('contacts', 'a')).toEqual(['d']);
});

test('a new key field is put on the record that is there', async () => {
  const { app, hub } = await start('hub');
  app.editConfig(({ records }) => Object.assign(records.contact, { keyField: 'new_id' }));
  await app.send('contact', 2, { id: 'a', first: 'New' });
  expect(hub.all('contacts')).toMatchObject([{ ext_id: 'a', new_id: 'a', firstname: 'New', lastname: 'Last' }]);
});
