import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openDatabase } from '../../../src/base/sql/database.js';
import { migrate } from '../../../src/store/migrations.js';
import { launchBrowser, openTab, skipsBrowser } from '../../support/browser.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell, TOKEN, until } from '../../support/hookwell.js';
import { hookwell } from '../../support/process.js';

let app;
let second = 0;
const body = (id, email, more) => ({
  type: 'person',
  id,
  email,
  occurred_at: new Date(1e12 + 1000 * second++),
  ...more,
});
const deliver = (...args) => app.deliver('app', fromApp(body(...args)));
const rowsOf = (email) => app.rows('contacts').filter((row) => row.email === email);
const duplicateOf = (key) =>
  until(async () => (await app.get(`/duplicates?record=contact&key=${encodeURIComponent(key)}`)).items[0]);

function inCrm(statement, ...values) {
  const db = new Database(join(app.data, 'crm.db'));
  db.exec('pragma busy_timeout = 5000');
  db.prepare(statement).run(values);
  db.close();
}
const typedIn = (email, name, phone = null) =>
  inCrm('insert into contacts (email, name, phone) values (?, ?, ?)', email, name, phone);

async function ambiguous(key, email) {
  typedIn(email, 'First <b>desk</b>', '555 0100');
  typedIn(email, 'Second desk');
  const event = await deliver(key, email);
  expect(event).toMatchObject({ status: 'dead_lettered', error: { category: 'ambiguous_match' } });
  return event;
}

/** Two keys that each get a row, and then turn out to share an address. */
async function twoRecords(one, other, email) {
  await deliver(one, email, { name: 'Shop account' });
  await deliver(other, `old-${email}`, { phone: '555 0199' });
  await deliver(other, email);
  expect(await duplicateOf(one)).toMatchObject({ reason: 'two_records' });
}

beforeAll(async () => {
  const route = {
    source: 'app',
    key: 'body.id',
    fields: { email: 'body.email', name: 'body.name', phone: 'body.phone' },
  };
  const table = { destination: 'crm', object: 'contacts', keyField: 'ext_id' };
  app = await startHookwell({
    sources: { app: SOURCES.app },
    destinations: { crm: SQLITE_CRM },
    records: {
      contact: { ...table, match: { by: ['email'] }, policies: { name: 'fill' } },
      member: { ...table, object: 'members', create: false },
      note: { ...table, object: 'notes' },
    },
    routes: [
      { ...route, events: ['person'], record: 'contact' },
      { ...route, events: ['member'], record: 'member' },
      { ...route, events: ['note'], record: 'note' },
    ],
  });
  inCrm('create table contacts (id integer primary key, ext_id text unique, email text, name text, phone text)');
});
afterAll(() => app?.stop());

test('a record is shown whole through any key and listed once, and a split gives a key a row of its own', async () => {
  await deliver('a1', 'a@example.com', { name: 'A' });
  await deliver('a2', 'a@example.com', { phone: '1' });
  await deliver('b1', 'b@example.com');
  const held = await app.get('/records/contact/a2');
  expect(held).toMatchObject({
    key: 'a2',
    origin: 'created',
    keys: [
      { key: 'a1', in_key_field: true },
      { key: 'a2', in_key_field: false, deleted: false },
    ],
  });
  expect(held.fields.map(({ name }) => name).sort()).toEqual(['email', 'name', 'phone']);
  const first = await app.get('/records?record=contact&limit=1');
  const last = await app.get(`/records?limit=1&cursor=${first.next}`);
  expect([...first.items, ...last.items].map(({ keys }) => keys).sort()).toEqual([['a1', 'a2'], ['b1']]);
  expect(last.next).toBeNull();
  expect((await app.cli('records', 'list', 'contact')).stdout).toMatch(/contact +a1 +a2 .*email="a@example.com"/);
  expect((await app.cli('records', 'show', 'contact', 'a2')).stdout).toMatch(
    /Created by Hookwell.*a1 +in use, held in ext_id/s,
  );

  for (const [path, sent, status] of [
    ['contact/join', { keys: ['a1', 'a1'] }, 400],
    ['contact/split', { keys: [] }, 400],
    ['contact/split', { keys: Array.from({ length: 1001 }, (_, n) => `k${n}`) }, 400],
    ['nothing/join', { keys: ['a1', 'b1'] }, 404],
    ['contact/join', { keys: ['a1', 'nobody'] }, 404],
    ['contact/join', { keys: ['a1'], crm_ids: ['999'] }, 404],
    ['contact/split', { keys: ['a1', 'b1'] }, 409],
  ])
    expect([path, (await app.api('POST', `/records/${path}`, sent)).status]).toEqual([path, status]);
  expect((await app.api('GET', '/duplicates?cursor=x')).status).toBe(400);

  expect(await app.cli('records', 'split', 'contact', 'a2')).toMatchObject({ code: 0 });
  await expect.poll(() => rowsOf('a@example.com').map((row) => row.ext_id)).toEqual(['a1', 'a2']);
  expect((await app.get('/actions')).items).toMatchObject([
    { action: 'split', target: expect.stringMatching(/^[\da-f]{64}$/), note: 'contact: 1 key' },
  ]);
});

test('the printed commands choose among several that fit, whereupon the event replays, and merge two records', async () => {
  const event = await ambiguous('c1', 'c@example.com');
  expect(await app.get('/records/contact/c1')).toMatchObject({ ambiguous: true, last_change: null, fields: [] });
  await twoRecords('d1', "-d'2", 'd@example.com');
  const { stdout } = await app.cli('records', 'duplicates');
  expect(stdout).toMatch(/Merge: +hookwell records join contact -- .*'-d'\\''2'/);

  const choose = /Choose: +hookwell (.*)/.exec(stdout)[1].split(' ');
  expect(await app.cli(...choose)).toMatchObject({ code: 0 });
  await app.reaches(event.key, 'succeeded');
  expect(rowsOf('c@example.com').map((row) => row.ext_id)).toEqual(['c1', null]);
  expect(await app.get('/records/contact/c1')).toMatchObject({ ambiguous: false, origin: 'adopted' });

  expect((await app.api('POST', '/records/contact/join', { keys: ['d1', "-d'2"] })).status).toBe(200);
  await expect.poll(() => rowsOf('d@example.com')).toMatchObject([{ name: 'Shop account', phone: '555 0199' }]);
});

test('a key that is none of those that fit gets a row of its own', async () => {
  const event = await ambiguous('n1', 'n@example.com');
  expect((await app.api('POST', '/records/contact/split', { keys: ['n1'] })).status).toBe(200);
  await app.reaches(event.key, 'succeeded');
  expect(rowsOf('n@example.com').map((row) => row.ext_id)).toEqual([null, null, 'n1']);
});

test('try shows what would be adopted, kept and overwritten, and changes nothing, even in a store of version 2', async () => {
  typedIn('e@example.com', 'Typed in', '1');
  const file = join(app.dir, 'body.json');
  const attempt = async (more, ...flags) => {
    writeFileSync(file, JSON.stringify(body('e1', 'e@example.com', { name: 'Sent', phone: '2', ...more })));
    const { code, stdout } = await app.cli('try', 'app', file, ...flags);
    expect(code).toBe(0);
    return stdout;
  };
  expect(await attempt({ type: 'note' })).not.toContain('destination');
  expect(await attempt({ type: 'note' }, '--live')).toContain('one would be created');
  expect(await attempt({ type: 'member' })).toContain('no match');
  expect(await attempt({}, '--offline')).not.toContain('adopted');
  const shown = await attempt({});
  expect(shown).toMatch(/would be adopted.*"Typed in" +"Sent" +kept: its policy is fill.*"1" +"2" +overwritten/s);
  expect(rowsOf('e@example.com')).toMatchObject([{ ext_id: null, phone: '1' }]);
  expect((await app.api('GET', '/records/contact/e1')).status).toBe(404);

  const old = join(app.dir, 'old');
  mkdirSync(old);
  const store = openDatabase('sqlite:store.db', { baseDir: old });
  await migrate(store, 2);
  const tryOld = () => hookwell(['try', 'app', file, '--config', app.file, '--data', old], { cwd: app.dir });
  expect((await tryOld()).stdout).toContain('one would be created');
  expect(await store.db.selectFrom('hw_migrations').selectAll().execute()).toHaveLength(2);
  await store.close();
  expect(readdirSync(old)).not.toContain('crm.db');

  writeFileSync(join(old, 'crm.db'), readFileSync(file, 'utf8').repeat(50));
  expect(await tryOld()).toMatchObject({ code: 0, stdout: expect.stringContaining('Not compared') });
});

test('a paused destination is not compared, and an event without a match says so', async () => {
  const event = await deliver('m1', 'm@example.com', { type: 'member' });
  expect((await app.cli('events', 'show', event.key)).stdout).toMatch(/Reason +no match/);
  const story = `/events/${encodeURIComponent(event.key)}/story`;
  expect((await app.get(story)).mapped[0].forecast).toBeUndefined();
  await app.api('POST', '/destinations/crm/pause');
  const paused = await app.get(`${story}?live=true`);
  await app.api('POST', '/destinations/crm/resume');
  expect(paused.mapped[0].forecast).toMatchObject({ action: 'unknown', reason: expect.stringContaining('paused') });
});

test.skipIf(skipsBrowser)(
  'the console chooses, compares, keeps apart, joins and splits',
  async ({ onTestFinished }) => {
    const [browser, event] = await Promise.all([
      launchBrowser(),
      ambiguous('f1', 'f@example.com'),
      twoRecords('g1', 'g2', 'g@example.com'),
      twoRecords('h1', 'h2', 'h@example.com'),
    ]);
    onTestFinished(() => browser.close());
    const { page, faults } = await openTab(browser);
    const button = (name, within = page) => within.getByRole('button', { name, exact: true });
    const region = (name) => page.getByRole('region', { name });
    const shows = (locator, text) => expect.poll(() => locator.innerText()).toMatch(text);
    async function confirm() {
      await page.locator('dialog [type=submit]').click();
      await page.locator('dialog').waitFor({ state: 'detached' });
    }
    await page.goto(`${app.adminUrl}/#token=${TOKEN}`);
    await page.getByLabel('Your name').fill('Operator');
    await page.keyboard.press('Enter');

    await page.getByRole('link', { name: 'Duplicates' }).click();
    await button('Read their values', region('contact f1')).click();
    await shows(region('contact f1'), /First <b>desk<\/b>.*Second desk/s);
    await button('Not the same', region(/^contact g/)).click();
    await confirm();
    await button('Merge', region(/^contact h/)).click();
    await shows(page.locator('dialog'), /cannot be undone/);
    await confirm();
    await expect.poll(() => rowsOf('h@example.com')).toHaveLength(1);
    expect(rowsOf('g@example.com')).toHaveLength(2);
    await region(/^contact g/).waitFor({ state: 'detached' });

    await page.goto(`${app.adminUrl}/#/events/${event.key}`);
    await page.getByRole('link', { name: 'Choose' }).click();
    await button('Choose this one').first().click();
    await confirm();
    await shows(page.getByRole('main'), /Nothing is left to decide for contact f1/);
    await app.reaches(event.key, 'succeeded');

    const later = await deliver('f1', 'f@example.com', { name: 'Sent', phone: '2' });
    await page.goto(`${app.adminUrl}/#/events/${later.key}`);
    await button('Compare with the destination').click();
    await shows(region('In the destination'), /First <b>desk<\/b>\s+Sent\s+Kept/);

    await page.goto(`${app.adminUrl}/#/records/contact/g1`);
    await button('Join').click();
    await page.getByLabel('Its key').fill('g2');
    await confirm();
    await expect.poll(() => rowsOf('g@example.com')).toHaveLength(1);
    await button('Split').waitFor();
    await button('Split').click();
    await page.getByRole('checkbox', { name: 'g2' }).check();
    await confirm();
    await expect.poll(() => rowsOf('g@example.com')).toHaveLength(2);
    expect((await app.get('/actions')).items[0]).toMatchObject({ actor: 'Operator', action: 'split' });
    expect(faults).toEqual([]);
  },
);
