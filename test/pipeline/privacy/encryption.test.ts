import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '@temporalio/client';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Keyring } from '../../../src/base/crypto/keyring.js';
import { encryptionCodec } from '../../../src/temporal/codec.js';
import { startHubSpot } from '../../doubles/hubspot.js';
import { launchBrowser, openTab, skipsBrowser } from '../../support/browser.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { startHookwell, TOKEN } from '../../support/hookwell.js';

const EMAIL = 'planted.address@example.com';
const [OLD, NEW] = [randomBytes(32).toString('base64'), randomBytes(32).toString('hex')];

let app;
let hub;
const keys = {};
beforeAll(async () => {
  hub = await startHubSpot({ properties: { contacts: { n: 'number' } } });
  const route = {
    source: 'app',
    events: ['*'],
    record: 'contact',
    key: 'body.email',
    fields: { email: 'body.email', n: 'body.n' },
  };
  app = await startHookwell({
    encryption: { keys: [OLD] },
    sources: SOURCES,
    destinations: { crm: { type: 'hubspot', token: hub.token, baseUrl: hub.url, retry: { delays: ['50ms', '50ms'] } } },
    records: { contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id' } },
    routes: [{ ...route, parent: { record: 'contact', key: 'body.parent', link: false } }],
  });
});
afterAll(() => Promise.all([app.stop(), hub.close()]));

const event = (more) => fromApp({ type: 'x', email: EMAIL, ...more });

/** The text as it is, and as it would look at each alignment inside base64. */
const spellings = (text) => [
  text,
  ...[0, 1, 2].map((skip) => Buffer.from(text.slice(skip)).toString('base64').slice(0, -4)),
];

test('a planted address is in neither database nor the logs, on any path, while operators can still see it', async () => {
  keys.plain = (await app.deliver('app', event({ n: 1 }))).key;
  keys.big = (await app.deliver('app', event({ n: 2, pad: 'x'.repeat(300_000) }))).key;
  const refused = await app.deliver('app', event({ n: EMAIL }));
  await app.api('POST', `/dead-letters/${refused.key}/ignore`, { note: `asked by ${EMAIL}` });
  await app.reaches(await app.send('app', event({ parent: `other.${EMAIL}` })), 'waiting');
  hub.intercept(() => ({ status: 500, body: { message: `cannot save ${EMAIL}` } }));
  const exhausted = await app.deliver('app', event({ n: 3 }));
  keys.exhausted = exhausted.key;
  hub.intercept();

  for (const { error } of [refused, exhausted]) expect(error.message).toContain(EMAIL);
  expect(hub.records('contacts')[EMAIL].n).toBe('2');
  await expect.poll(async () => (await app.get(`/events?q=${EMAIL}`)).total).toBe(5);
  const files = readdirSync(app.data).filter((name) => name !== 'lock');
  expect(files).toEqual(expect.arrayContaining(['store.db', 'temporal.db', 'temporal.log']));
  const everything = files.map((name) => readFileSync(join(app.data, name), 'latin1')).join('') + app.output();
  expect(everything).toContain(keys.plain);
  expect(spellings(EMAIL).filter((spelling) => everything.includes(spelling))).toEqual([]);
});

test("the codec endpoint decrypts for the token, and for the Web UI's address and origin, and for nobody else", async () => {
  const show = (...args) =>
    app.temporal('workflow', 'show', '-w', keys.plain, '--codec-endpoint', `${app.adminUrl}/codec`, ...args);
  expect(await show('--codec-auth', `Bearer ${TOKEN}`)).toContain(EMAIL);
  expect((await fetch(`${app.adminUrl}/codec/decode`, { method: 'POST' })).status).toBe(401);

  const { Codec } = await (await fetch(`${app.uiUrl}/api/v1/settings`)).json();
  const decode = (endpoint, origin) =>
    fetch(`${endpoint}/decode?preserveStorageRefs=true`, {
      method: 'POST',
      headers: { origin, 'content-type': 'application/json' },
      body: '{"payloads":[]}',
    });
  const reply = await decode(Codec.Endpoint, app.uiUrl);
  expect([reply.status, reply.headers.get('access-control-allow-origin')]).toEqual([200, app.uiUrl]);
  expect((await decode(Codec.Endpoint, 'http://elsewhere.example')).headers.has('access-control-allow-origin')).toBe(
    false,
  );
  expect((await decode(`${app.adminUrl}/codec/guess`, app.uiUrl)).status).toBe(401);
});

test.skipIf(skipsBrowser)('the Temporal Web UI shows an encrypted result and failure in the clear', async () => {
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const { page } = await openTab(browser);
  for (const [key, text] of [
    [keys.plain, `"key": "${EMAIL}"`],
    [keys.exhausted, `cannot save ${EMAIL}`],
  ]) {
    await page.goto((await app.event(key)).workflow_url);
    await expect.poll(() => page.locator('body').innerText()).toContain(text);
  }
});

test('dropping a key stops start-up, and after a rotation the store needs only the new one', async () => {
  await app.process.kill();
  app.editConfig(({ encryption }) => {
    encryption.keys = [NEW];
  });
  await expect(app.start()).rejects.toThrow('not under encryption.keys');

  app.editConfig(({ encryption }) => encryption.keys.push(OLD));
  await app.start();
  await app.client.schedule.getHandle('hookwell-maintenance').trigger();
  const onlyNew = new Keyring([Buffer.from(NEW, 'hex')]);
  const stored = () => [
    ...['hw_records', 'hw_actions'].flatMap((table) =>
      app.rows(table, 'store.db').map(({ data }) => JSON.stringify(onlyNew.unpack(data))),
    ),
    ...app.rows('hw_bodies', 'store.db').map(({ body }) => onlyNew.open(Buffer.from(body)).toString()),
  ];
  await expect.poll(stored).toEqual(Array(3).fill(expect.stringContaining(EMAIL)));
  expect((await app.get(`/events/${keys.big}/story`)).payload).toContain(EMAIL);
  expect(await app.deliver('app', event({ n: 2 }))).toMatchObject({ reason: 'unchanged' });
});

test('once the old key is dropped Hookwell starts, with Schedules whose memo and arguments that key sealed', async () => {
  const dataConverter = { payloadCodecs: [encryptionCodec(new Keyring([Buffer.from(OLD, 'base64')]))] };
  const { schedule } = new Client({ connection: app.client.connection, dataConverter });
  const maintenance = app.client.schedule.getHandle('hookwell-maintenance');
  await maintenance.delete();
  for (const [scheduleId, taskQueue] of [
    ['hookwell-maintenance', 'hookwell'],
    ['reconcile-gone', 'hookwell'],
    ['reconcile-theirs', 'another'],
  ]) {
    await schedule.create({
      scheduleId,
      spec: { intervals: [{ every: '6h' }] },
      action: { type: 'startWorkflow', workflowType: 'reconcileWorkflow', taskQueue, args: [{ source: 'gone' }] },
      memo: { hookwell: taskQueue },
      state: { paused: true, note: 'by hand' },
    });
  }
  const ids = async () =>
    (await app.client.workflowService.listSchedules({ namespace: 'default' })).schedules
      .map((one) => one.scheduleId)
      .sort();
  await expect.poll(ids).toHaveLength(3);
  app.editConfig(({ encryption }) => encryption.keys.pop());
  await app.restart();

  await expect.poll(ids).toEqual(['hookwell-maintenance', 'reconcile-theirs']);
  expect((await maintenance.describe()).state).toMatchObject({ paused: true, note: 'by hand' });
  await maintenance.trigger();
  await expect.poll(async () => (await maintenance.describe()).raw.info.recentActions.length).toBe(1);
  const [{ action }] = (await maintenance.describe()).info.recentActions;
  await expect
    .poll(async () => (await app.client.workflow.getHandle(action.workflow.workflowId).describe()).status.name)
    .toBe('COMPLETED');
  expect((await app.get('/overview')).dead_letters.count).toBe(1);
});

test('a value that was tampered with is refused, and one stored before encryption is read', () => {
  const keyring = new Keyring([randomBytes(32)]);
  const sealed = keyring.seal(Buffer.from('secret'));
  expect(keyring.seal(Buffer.from('secret'))).not.toEqual(sealed);
  sealed[sealed.length - 17] ^= 1;
  expect(() => keyring.open(sealed)).toThrow('unable to authenticate');
  expect(keyring.unpack(new Keyring([]).pack({ a: 1 }))).toEqual({ a: 1 });
});
