import { createServer } from 'node:http';
import { join } from 'node:path';
import Database from 'libsql';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { bigInvoice } from '../../support/big-bodies.js';
import { fromApp, fromStripe, SOURCES } from '../../support/deliveries.js';
import { latch, SQLITE_CRM, startHookwell } from '../../support/hookwell.js';
import { freePort } from '../../support/ports.js';

const SIZE = 20_000_000;
let app;
let onCall;
const receiver = createServer((_request, response) => onCall(response));

beforeAll(async () => {
  const port = await freePort();
  receiver.listen(port, '127.0.0.1');
  const note = { source: 'app', record: 'note', key: 'event.idempotency_key' };
  app = await startHookwell(
    {
      sources: SOURCES,
      destinations: {
        crm: SQLITE_CRM,
        hook: {
          type: 'http',
          url: `http://127.0.0.1:${port}/`,
          secret: `whsec_${btoa('s'.repeat(32))}`,
          timeout: '5s',
          settle: '1s',
        },
      },
      records: {
        note: { destination: 'crm', object: 'notes', keyField: 'id' },
        invoice: { destination: 'crm', object: 'invoices', keyField: 'id' },
        call: { destination: 'hook', object: 'calls', keyField: 'id' },
      },
      routes: [
        { ...note, events: ['unknown'], fields: { kind: '$type(body)' } },
        { ...note, events: ['call'], record: 'call', fields: { kind: 'body.type' } },
        {
          source: 'stripe',
          events: ['invoice.*'],
          record: 'invoice',
          key: 'body.data.object.id',
          fields: { total: '$sum(body.data.object.lines.data.amount)' },
        },
      ],
    },
    { env: { NODE_OPTIONS: '--max-old-space-size=512' } },
  );
});
afterAll(async () => {
  await app.stop();
  receiver.close().closeAllConnections();
});

function inStore(statements) {
  const store = new Database(join(app.data, 'store.db'));
  store.exec(`pragma busy_timeout = 5000; ${statements}`);
  store.close();
}

const listOf = (item) => `[${`${item},`.repeat(SIZE / (item.length + 1))}${item}]`;

test.each([
  ['numbers', () => listOf('1'), 413, 'over 2,000,000 JSON values'],
  ['empty objects', () => listOf('{}'), 413, 'over 2,000,000 JSON values'],
  ['nesting', () => '['.repeat(SIZE / 20) + ']'.repeat(SIZE / 20), 400, 'nested deeper than 200'],
])('a big body of %s is refused by its limit', async (_name, body, status, limit) => {
  expect(await app.post('app', fromApp(body()))).toMatchObject({
    status,
    body: { detail: expect.stringContaining(limit) },
  });
});

test.each([
  ['one long string', () => JSON.stringify('enc:'.repeat(SIZE / 4)), 'string'],
  ['a million keys', () => `{${Array.from({ length: 1e6 }, (_, n) => `"key_${1e8 + n}":1`)}}`, 'object'],
])('%s is delivered', async (_name, body, kind) => {
  const { key } = await app.deliver('app', fromApp(body()));
  expect(app.rows('notes')).toContainEqual({ id: key, kind });
});

test('four big invoices at once are delivered, and shown on their pages', async () => {
  const invoices = [1, 2, 3, 4].map((n) => bigInvoice(`in_${n}`, SIZE / 8));
  const [{ key }] = await Promise.all(invoices.map(({ text }) => app.deliver('stripe', fromStripe(text))));
  const total = invoices[0].lines * 100;
  expect(app.rows('invoices')).toEqual([1, 2, 3, 4].map((n) => ({ id: `in_${n}`, total })));
  const story = await app.get(`/events/${encodeURIComponent(key)}/story`);
  expect(story).toMatchObject({ payload_truncated: true, mapped: [{ outcome: 'unchanged', fields: { total } }] });
  expect(invoices[0].text.startsWith(story.payload)).toBe(true);
});

test('only a pass that may be a repeat is counted, and one that keeps dying is a dead letter until replayed', async () => {
  inStore(`create table noted (event text);
    create trigger noting after insert on hw_passes begin insert into noted values (new.event); end`);
  const ordinary = await app.deliver('app', fromApp({}));
  const { events } = await app.client.workflow.getHandle(ordinary.key).fetchHistory();
  // On a busy machine the pass can outlast the local activity, and the event is then no ordinary one.
  if (events.filter((event) => event.workflowTaskStartedEventAttributes).length === 1)
    expect(app.rows('noted', 'store.db')).toEqual([]);

  const called = latch();
  onCall = () => called.resolve();
  const key = await app.send('app', fromApp({ type: 'call' }));
  await called.promise;
  const { run_id } = await app.event(key);
  await app.process.kill();
  // Each further death would cost a start and a timeout. crash-guard.test.ts counts them one by one.
  inStore(`insert or replace into hw_passes values ('${key}', '${run_id}', 4, ${Date.now()})`);
  onCall = (response) => response.end();
  await app.start();
  expect(await app.settled(key)).toMatchObject({ status: 'dead_lettered', error: { category: 'crashed' } });
  expect(app.logs()).toContainEqual(expect.objectContaining({ key, msg: expect.stringContaining('given up') }));

  await app.temporal('workflow', 'reset', '-w', key, '--type', 'LastWorkflowTask', '--reason', 'more memory');
  await app.reaches(key, 'succeeded');
});
