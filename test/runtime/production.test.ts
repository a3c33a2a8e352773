import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startHubSpot } from '../doubles/hubspot.js';
import { fromApp, SOURCES } from '../support/deliveries.js';
import { latch, startHookwell, until } from '../support/hookwell.js';
import { freePort } from '../support/ports.js';
import { hookwell } from '../support/process.js';

let app;
let hub;
beforeAll(async () => {
  hub = await startHubSpot();
  app = await startHookwell({
    trustProxy: ['loopback', '10.0.0.0/8'],
    sources: SOURCES,
    destinations: { crm: { type: 'hubspot', token: hub.token, baseUrl: hub.url } },
    records: { contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id' } },
    routes: [{ source: 'app', events: ['made'], record: 'contact', key: 'body.id', fields: { lastname: 'body.id' } }],
  });
});
afterAll(() => Promise.all([app.stop(), hub.close()]));

async function serve(data, env) {
  const ports = ['--port', await freePort(), '--admin-port', await freePort()];
  return hookwell(['serve', '--config', app.file, '--data', data, ...ports], {
    env: { TEMPORAL_ADDRESS: app.address, ...env },
  });
}

test('a process whose SQLite store is not that of the others is refused', async () => {
  expect(await serve(join(app.dir, 'elsewhere'))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`Process ${app.process.pid} on`),
  });
});

test('an unreachable Temporal and a missing namespace are named, with what to do', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  expect((await serve(app.data, { TEMPORAL_ADDRESS: address })).stderr).toContain(
    `Cannot reach Temporal at ${address}`,
  );
  expect((await serve(app.data, { TEMPORAL_NAMESPACE: 'absent' })).stderr).toContain(
    'temporal operator namespace create',
  );
});

test("the sender's address is taken from behind the trusted proxies, and no further", async () => {
  const delivery = fromApp({ type: 'other' });
  delivery.headers['x-forwarded-for'] = '198.51.100.1, 203.0.113.9, 10.1.2.3';
  expect((await app.deliver('app', delivery)).envelope.delivery.source_ip).toBe('203.0.113.9');
});

test('SIGTERM finishes the write that is under way, takes no more, and exits with 0', async () => {
  const other = await app.serve();
  await app.deliver('app', fromApp({ type: 'other' }));
  const held = latch();
  hub.intercept(() => held.promise);
  const key = await app.send('app', fromApp({ type: 'made', id: 'draining' }), other);
  await until(() => hub.calls.length > 0);
  other.signal('SIGTERM');
  await expect
    .poll(() =>
      fetch(other.url).then(
        () => 'open',
        () => 'closed',
      ),
    )
    .toBe('closed');
  held.resolve();
  expect(await other.exited).toBe(0);
  expect(await app.settled(key)).toMatchObject({ status: 'succeeded', attempt_count: 1 });
  expect(hub.calls).toHaveLength(1);
});
