import { once } from 'node:events';
import { request } from 'node:http';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import Database from 'libsql';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { MemoryBudget, readBody } from '../../../src/pipeline/ingress/body.js';
import { fromApp, SECRETS } from '../../support/deliveries.js';
import { SQLITE_CRM, startHookwell } from '../../support/hookwell.js';

let app;
beforeAll(async () => {
  app = await startHookwell({
    limits: { bodyBytes: 1_000_000 },
    sources: { app: { provider: 'generic', secrets: [`${SECRETS.app}\r\n`] } },
    destinations: { crm: SQLITE_CRM },
    records: { note: { destination: 'crm', object: 'notes', keyField: 'id' } },
    routes: [
      { source: 'app', events: ['*'], record: 'note', key: 'event.idempotency_key', fields: { text: 'body.text' } },
    ],
  });
});
afterAll(() => app.stop());

const TEXT = 'Zürich “5 €”';
const JSON_TEXT = JSON.stringify({ type: 'note', text: TEXT });
const withHeaders = (delivery, headers) => ({ ...delivery, headers: { ...delivery.headers, ...headers } });
const typed = (bytes, charset) =>
  withHeaders(fromApp(bytes), { 'content-type': `application/json; charset=${charset}` });
const gzipped = (delivery) => withHeaders(delivery, { 'content-encoding': 'gzip' });
const windows1252 = Buffer.from(JSON_TEXT.replace('“', '\x93').replace('”', '\x94').replace('€', '\x80'), 'latin1');

async function expectStored(key) {
  await app.settled(key);
  expect(app.rows('notes')).toContainEqual({ id: key, text: TEXT });
}

test.each([
  ['a charset in the content type', () => typed(JSON_TEXT, '"UTF-8"')],
  ['UTF-8 under a wrong label', () => typed(JSON_TEXT, 'ISO-8859-1')],
  ['a declared code page', () => typed(windows1252, 'windows-1252')],
  ['a byte-order mark', () => fromApp(`\ufeff${JSON_TEXT}`)],
  ['UTF-16 with a byte-order mark', () => fromApp(Buffer.from(`\ufeff${JSON_TEXT}`, 'utf16le'))],
  ['gzip, signed as sent', () => gzipped(fromApp(gzipSync(JSON_TEXT)))],
  ['gzip, signed before it was compressed', () => gzipped({ ...fromApp(JSON_TEXT), body: gzipSync(JSON_TEXT) })],
  ['Brotli', () => withHeaders(fromApp(brotliCompressSync(JSON_TEXT)), { 'content-encoding': 'BR' })],
])('a body with %s gives the same record', async (_name, delivery) => {
  await expectStored(await app.send('app', delivery()));
});

test('a chunked body cut inside a character, with upper-case headers, gives the same record', async () => {
  const bytes = Buffer.from(JSON_TEXT);
  const headers = Object.fromEntries(
    Object.entries(fromApp(bytes).headers).map(([name, value]) => [name.toUpperCase(), value]),
  );
  const upload = request(`${app.url}/webhooks/app`, { method: 'POST', headers });
  const cut = bytes.indexOf('€') + 1;
  await new Promise((resolve) => upload.write(bytes.subarray(0, cut), resolve));
  const [response] = await once(upload.end(bytes.subarray(cut)), 'response');
  await expectStored(JSON.parse(await text(response)).key);
});

test.each([
  ['an undeclared code page', () => fromApp(windows1252), 400, 'not UTF-8'],
  [
    'an unknown encoding',
    () => withHeaders(fromApp(JSON_TEXT), { 'content-encoding': 'zstd' }),
    415,
    'Content-Encoding',
  ],
  ['gzip that is not', () => gzipped(fromApp(JSON_TEXT)), 400, 'Content-Encoding'],
  ['gzip that expands past the limit', () => gzipped(fromApp(gzipSync(Buffer.alloc(20_000_000)))), 413, 'larger than'],
  [
    'gzip with a wrong signature',
    () => gzipped(fromApp(gzipSync(JSON_TEXT), { secret: 'other' })),
    401,
    'does not match',
  ],
])('%s is refused with its cause', async (_name, delivery, status, cause) => {
  expect(await app.post('app', delivery())).toMatchObject({ status, body: { detail: expect.stringContaining(cause) } });
});

test('an upload that never ends gets 413, and its connection is cut', async () => {
  const upload = request(`${app.url}/webhooks/app`, { method: 'POST' }).on('error', () => {});
  const answered = once(upload, 'response');
  for (let chunks = 0; chunks < 3000 && !upload.destroyed; chunks++) {
    upload.write(Buffer.alloc(65_536));
    await sleep(10);
  }
  expect((await answered)[0].statusCode).toBe(413);
  expect(upload.destroyed).toBe(true);
});

test.each([
  ['stalls', { totalMs: 600_000, idleMs: 20 }],
  ['drips', { totalMs: 20, idleMs: 600_000 }],
])('an upload that %s is cut off', async (_name, times) => {
  const upload = Object.assign(new PassThrough(), { headers: {} });
  upload.write('{');
  await expect(readBody(upload, { maxBytes: 100, ...times }, new MemoryBudget(100).share())).rejects.toMatchObject({
    status: 408,
  });
});

test('big unverified uploads share a capped memory, which leaves room for ordinary webhooks and is given back', async () => {
  const statuses = [];
  const uploads = Array.from({ length: 120 }, () => {
    const upload = request(`${app.url}/webhooks/app`, { method: 'POST', agent: false }).on('error', () => {});
    upload.on('response', (response) => statuses.push(response.statusCode)).write(Buffer.alloc(999_000));
    return upload;
  });
  await expect.poll(() => statuses).toContain(503);
  expect((await app.post('app', fromApp(JSON_TEXT))).status).toBe(200);
  for (const upload of uploads) upload.destroy();
  await app.send('app', fromApp({ type: 'note', pad: 'x'.repeat(999_000) }));
});

test('operators see the latest refusals and why, bounded and without bodies', async () => {
  for (let n = 0; n < 210; n++) await app.post('nowhere', { body: '' });
  await sleep(2);
  await app.post('app', fromApp({ email: 'private@example.com' }, { secret: 'wrong' }));
  const { items } = await app.get('/refusals');
  expect(items).toHaveLength(200);
  expect(items[0]).toEqual({
    at: expect.any(String),
    source: 'app',
    status: 401,
    code: 'signature_invalid',
    detail: expect.stringContaining('Hookwell-Signature'),
    source_ip: '127.0.0.1',
  });
  expect(JSON.stringify(items)).not.toContain('private');
});

test('a stored body is removed once its event is gone, and not before', async () => {
  const big = () => app.deliver('app', fromApp({ type: 'note', pad: 'x'.repeat(500_000) }));
  const [kept, gone] = [await big(), await big()];
  const store = new Database(join(app.data, 'store.db'));
  store.exec('pragma busy_timeout = 5000; update hw_bodies set created_at = 0');
  store.close();
  await app.client.workflowService.deleteWorkflowExecution({
    namespace: 'default',
    workflowExecution: { workflowId: gone.key },
  });
  await expect.poll(async () => (await app.event(gone.key)).status).toBe(404);

  await app.client.schedule.getHandle('hookwell-maintenance').trigger();
  const owners = () => app.rows('hw_bodies', 'store.db').map((row) => row.event);
  await expect.poll(owners).not.toContain(gone.key);
  expect(owners()).toContain(kept.key);
});
