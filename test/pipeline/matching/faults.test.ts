import { describe, expect, test } from 'vitest';
import { startPeople } from '../../support/crms.js';
import { latch } from '../../support/waiting.js';

const [ANN, NEW] = ['ann@example.com', 'new@example.com'];
const id = expect.any(String);

describe.each(['arrives', 'is lost'])('a merge on HubSpot whose reply %s', (fate) => {
  async function start() {
    const app = await startPeople('hubspot', { match: { by: ['email'], duplicates: 'merge' } });
    app.double.intercept(async ({ path }, handle) => {
      if (fate === 'arrives' || !path.endsWith('/merge')) return undefined;
      await handle();
      return 'drop';
    });
    return app;
  }

  test('of a record that was found late leaves the newest values, and a key that a delete takes off', async () => {
    const app = await start();
    app.seed({ email: ANN, name: 'Typed', phone: '1' });
    await app.person(2, 'a', { email: NEW, name: 'A' });
    await app.person(1, 'a', { email: ANN, name: 'Old' });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key: 'a', email: NEW, name: 'A', phone: '1' }]);
    await app.person(3, 'a', { deleted: true });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, email: NEW, name: 'A', phone: '1' }]);
  });

  test.each(['a', 'b'])('of two keys leaves the newest values, when %s brings them together', async (key) => {
    const app = await start();
    await app.person(2, 'a', { email: ANN, name: 'A' });
    await app.person(3, 'b', { email: NEW, name: 'B' });
    await app.person(1, key, { email: key === 'a' ? NEW : ANN });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key, email: NEW, name: 'B' }]);
    await app.person(4, 'b', { deleted: true });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key: 'a', email: ANN, name: 'A' }]);
    await app.person(5, 'a', { deleted: true });
    await app.drain();
    expect(app.contacts()).toEqual([]);
  });
});

const MERGING = { match: { by: ['email'], duplicates: 'merge' }, policies: { name: 'fill' } };

test('a name that Hookwell left on a kept record is its own when the person comes back under another key', async () => {
  const app = await startPeople('hubspot', MERGING);
  app.seed({ email: 'old@example.com' });
  await app.person(1, 'a', { email: 'old@example.com', name: 'Left' });
  await app.person(2, 'a', { deleted: true });
  await app.person(3, 'b', { email: 'new@example.com', name: 'Between' });
  await app.person(4, 'b', { email: 'old@example.com', name: 'Newest' });
  await app.drain();
  expect(app.contacts()).toMatchObject([{ key: 'b', name: 'Newest' }]);
});

test('an address from a write whose reply was lost can become the primary one after a merge', async () => {
  const app = await startPeople('hubspot', MERGING, { settings: { retry: { delays: ['1s'] } } });
  app.seed({ email: 'old@example.com' });
  await app.person(1, 'a', { email: 'old@example.com' });
  const lost = latch();
  app.double.intercept(async ({ path }, handle) => {
    if (!path.endsWith('/upsert')) return undefined;
    app.double.intercept();
    lost.resolve(await handle());
    return 'drop';
  });
  const newest = app.person(3, 'b', { email: 'new@example.com' });
  await lost.promise;
  await app.person(2, 'b', { email: 'old@example.com' });
  await newest;
  await app.drain();
  expect(app.contacts()).toMatchObject([{ email: 'new@example.com' }]);
});

test('two records that are both in doubt can still swap their addresses', async () => {
  const app = await startPeople('hubspot', {}, { settings: { settle: '1h' } });
  for (const key of ['a', 'b']) {
    const faults = [{ status: 502 }];
    app.double.intercept(() => faults.shift());
    await app.person(1, key, { email: `${key}@example.com` });
  }
  await app.person(2, 'a', { email: 'b@example.com' });
  await app.person(3, 'b', { email: 'a@example.com' });
  await expect.poll(() => app.contacts().map(({ email }) => email)).toEqual(['b@example.com', 'a@example.com']);
});

test.each([
  ['a null', { phone: null }],
  ['a delete', { deleted: true }],
])('a value from a write whose reply was lost is taken by %s that overtakes its retry', async (_name, values) => {
  const app = await startPeople('hubspot', {}, { settings: { retry: { delays: ['3s'] } } });
  await app.person(1, 'a', { name: 'First' });
  const lost = latch();
  app.double.intercept(async (_request, handle) => {
    app.double.intercept();
    lost.resolve(await handle());
    return 'drop';
  });
  const retried = app.person(2, 'a', { phone: '555' });
  await lost.promise;
  await app.person(4, 'a', { name: 'Last' });
  const row = () => app.store.records.find(app.store.db, 'contact', 'a');
  await expect.poll(async () => (await row()).rewrite_at).toBeNull();
  await app.person(3, 'a', values);
  await retried;
  await app.drain();
  expect(app.contacts()).toEqual([{ id: expect.any(String), key: 'a', name: 'Last' }]);
});
