import { expect, onTestFinished, test } from 'vitest';
import { startHubSpot } from '../../doubles/hubspot.js';
import { startWriter } from '../../support/writer.js';

const range = (length) => [...Array(length).keys()];

async function start(options, settings) {
  const hub = await startHubSpot({ properties: { contacts: { n: 'number' } }, ...options });
  const writer = await startWriter({ type: 'hubspot', token: hub.token, baseUrl: hub.url, ...settings });
  onTestFinished(() => Promise.all([writer.close(), hub.close()]));
  return { hub, ...writer };
}

test.each([
  ['answers 207', {}, 1],
  ['refuses the whole batch', { partialSuccess: false }, 15],
])(
  "in a batch of 100 with one bad value, 99 land and one fails with the CRM's reason, when HubSpot %s",
  async (_name, quirks, calls) => {
    const { hub, write } = await start({ quirks });
    const outcomes = await Promise.all(range(100).map((n) => write(`k${n}`, 1, { n: n === 37 ? 'plenty' : n })));
    expect(hub.calls[0].body.inputs).toHaveLength(100);
    expect(hub.calls.length).toBeLessThanOrEqual(calls);
    expect(outcomes.map((outcome) => outcome.verdict)).toEqual(
      range(100).map((n) => (n === 37 ? undefined : 'applied')),
    );
    expect(outcomes[37].error).toMatchObject({ kind: 'refused', message: expect.stringContaining('plenty') });
    expect(range(100).map((n) => hub.records('contacts')[`k${n}`]?.n)).toEqual(
      range(100).map((n) => (n === 37 ? undefined : String(n))),
    );
  },
);

test('shuffled results give each record its own CRM ID', async () => {
  const { hub, write } = await start();
  const idOf = {};
  hub.intercept(async (_request, handle) => {
    const { results } = (await handle()).body;
    for (const { id, properties } of results) idOf[properties.ext_id] = id;
    expect(results.map((result) => result.properties.ext_id)).not.toEqual(range(50).map((n) => `k${n}`));
  });
  const outcomes = await Promise.all(range(50).map((n) => write(`k${n}`, 1, { n })));
  expect(outcomes.map((outcome) => outcome.crmId)).toEqual(range(50).map((n) => idOf[`k${n}`]));
});

test('the changes of one record fold into one item', async () => {
  const { hub, write } = await start();
  await Promise.all([3, 9, 1, 7].map((time) => write('k', time, { n: time })));
  expect(hub.calls.map((call) => call.body.inputs.map((input) => input.properties.n))).toEqual([['9']]);
});

test('a bad value among folded changes fails alone', async () => {
  const { hub, write } = await start();
  const outcomes = await Promise.all([
    write('k', 1, { n: 1 }),
    write('k', 4, { n: 'bad' }),
    write('k', 2, { lastname: 'kept' }),
    write('k', 3, { n: 3 }),
  ]);
  expect(outcomes.map((outcome) => outcome.kind)).toEqual(['merged', 'failed', 'merged', 'merged']);
  expect(hub.records('contacts').k).toEqual({ ext_id: 'k', n: '3', lastname: 'kept' });
});

test('splitting a batch stays within the budget', async () => {
  const { hub, write } = await start(
    { quirks: { partialSuccess: false }, rateLimit: { requests: 3, perMs: 300 } },
    { rateLimit: { requests: 3, per: '300ms' } },
  );
  await Promise.all(range(16).map((n) => write(`k${n}`, 1, { n: n === 5 ? 'bad' : n })));
  expect(hub.calls.map((call) => call.status)).not.toContain(429);
  expect(Object.keys(hub.records('contacts'))).toHaveLength(15);
});

test('a writer whose lease was taken over commits nothing, and has the record written again', async () => {
  const { hub, write, store } = await start();
  hub.intercept(async () => {
    hub.intercept();
    await store.db.updateTable('hw_records').set({ lease_id: 'another writer', lease_until: 1 }).execute();
  });
  expect((await write('k', 1, { n: 1 })).verdict).toBe('applied');
  expect(hub.calls.map(({ path }) => path.split('/').at(-1))).toEqual(['upsert', 'read', 'update']);
  expect(await store.records.dueForRewrite(store.db, ['contact'], Date.now(), 10)).toHaveLength(1);
});
