import { expect, test } from 'vitest';
import { startPeople } from '../../support/crms.js';

const range = (length) => [...Array(length).keys()];
const statuses = (reports) => [...new Set(reports.map(({ status }) => status))];
const isWrite = ({ path }) => /\/(upsert|update)$/.test(path);
const SETTINGS = { circuit: { failures: 10, probeEvery: '1h' }, retry: { delays: ['10ms', '10ms'] } };

/** The whole call fails if it has a record whose key begins with "bad". */
function poison(app) {
  const ids = new Set(app.contacts().flatMap(({ id, key }) => (key.startsWith('bad') ? id : [])));
  const isBad = ({ id }) => ids.has(id) || id.startsWith('bad');
  app.double.intercept((request) =>
    isWrite(request) && request.body.inputs.some(isBad) ? { status: 500 } : undefined,
  );
}

test('a record that always fails ends as a visible failure, and holds up no other', async () => {
  const app = await startPeople('hubspot', {}, { settings: SETTINGS });
  await app.person(5, 'bad', { name: 'first' });
  poison(app);
  expect(await app.person(6, 'bad', { name: 'second' })).toMatchObject({
    status: 'dead_lettered',
    error: { http_status: 500 },
  });
  await app.person(1, 'bad', { name: 'late' });
  expect(statuses(await Promise.all(range(20).map((n) => app.person(1, `good-${n}`, { name: 'x' }))))).toEqual([
    'succeeded',
  ]);

  await app.drain();
  const { records, db } = app.store;
  const { rows } = await records.failures(db, ['contact'], 5);
  expect(rows.map(({ data }) => [data.key, data.failure.category])).toEqual([['bad', 'server_error']]);

  app.double.intercept();
  await records.retryFailures(db, ['contact'], Date.now());
  await app.drain();
  expect((await records.failures(db, ['contact'], 5)).total).toBe(0);
});

test('one bad record in a batch costs the others no attempt', async () => {
  const app = await startPeople('hubspot', {}, { settings: SETTINGS });
  poison(app);
  const [bad, ...good] = await Promise.all(
    ['bad', ...range(60).map((n) => `good-${n}`)].map((key) => app.person(1, key, { name: 'x' })),
  );
  expect(bad.status).toBe('dead_lettered');
  expect(good.map(({ status, attempts }) => [status, attempts.length])).toEqual(Array(60).fill(['succeeded', 1]));
});

test('a value is freed by a delete whose reply was lost', async () => {
  const app = await startPeople('hubspot');
  await app.person(1, 'old', { email: 'one@example.com' });
  expect((await app.person(3, 'new', { email: 'one@example.com' })).error.category).toBe('conflict');
  app.double.intercept(async ({ path }, handle) =>
    path.endsWith('/archive') ? (await handle()) && 'drop' : undefined,
  );
  await app.person(2, 'old', { deleted: true });
  await app.drain();
  expect(app.contacts()).toMatchObject([{ key: 'new' }]);
});

test('a hundred bad records are not taken for an outage', async () => {
  const app = await startPeople(
    'hubspot',
    {},
    { settings: { ...SETTINGS, circuit: { probeEvery: '100ms' }, retry: { delays: [] } } },
  );
  await Promise.all(range(3).map((n) => app.person(1, `witness-${n}`, { name: 'x' })));
  app.edit(app.contacts()[0].id, { name: 'corrected' });
  poison(app);
  const sent = range(120).map((n) => app.person(1, n % 6 === 5 ? `good-${n}` : `bad-${n}`, { name: 'x' }));
  const reports = await Promise.all(sent);
  expect(statuses(reports.filter((_, n) => n % 6 === 5))).toEqual(['succeeded']);
  expect(statuses(reports.filter((_, n) => n % 6 !== 5))).toEqual(['dead_lettered']);
  expect(app.contacts().filter(({ name }) => name === 'corrected')).toHaveLength(1);
});

test('a destination that answers reads and fails every write is down, and nobody spends their attempts', async () => {
  const app = await startPeople('hubspot', {}, { settings: { ...SETTINGS, circuit: { probeEvery: '20ms' } } });
  await app.person(1, 'witness', { name: 'x' });
  app.double.intercept((request) => (isWrite(request) ? { status: 500 } : undefined));
  const sent = range(30).map((n) => app.person(1, `key-${n}`, { name: 'x' }));
  await expect.poll(() => app.double.calls.filter(({ status }) => status === 500).length).toBeGreaterThan(20);
  app.double.intercept();
  expect(statuses(await Promise.all(sent))).toEqual(['succeeded']);
});
