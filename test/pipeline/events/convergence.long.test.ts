import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { mapLimited } from '../../../src/base/timing.js';
import { startHubSpot } from '../../doubles/hubspot.js';
import { arrivalOf, expectedFields, FIELDS, happening, history } from '../../support/changes.js';
import { fromApp, SOURCES } from '../../support/deliveries.js';
import { latch, startHookwell, until } from '../../support/hookwell.js';
import { createDatabase } from '../../support/postgres.js';

describe.each(['SQLite', 'PostgreSQL'])('two processes with the store on %s', (engine) => {
  let app;
  let other;
  let hub;
  let storeUrl;
  beforeAll(async () => {
    storeUrl = engine === 'PostgreSQL' ? await createDatabase() : undefined;
    hub = await startHubSpot({ properties: { contacts: { a: 'string', b: 'string', c: 'string', n: 'number' } } });
    const fields = Object.fromEntries([...FIELDS, 'n'].map((name) => [name, `body.fields.${name}`]));
    const route = { events: ['change'], record: 'contact', key: 'body.key', fields, delete: 'body.deleted' };
    app = await startHookwell({
      store: storeUrl,
      sources: { left: SOURCES.app, right: SOURCES.app },
      destinations: {
        crm: {
          type: 'hubspot',
          token: hub.token,
          baseUrl: hub.url,
          rateLimit: { requests: 1000, per: '1s' },
          retry: { delays: ['100ms', '100ms'] },
          timeout: '2s',
          settle: '3s',
        },
      },
      records: { contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id' } },
      routes: [
        { ...route, source: 'left' },
        { ...route, source: 'right' },
        { ...route, source: 'left', events: ['payment'], once: 'body.transaction' },
      ],
    });
    other = await app.serve();
  });
  afterAll(async () => {
    await app.stop();
    await hub.close();
  });

  const change = (key, second, fields, more) => fromApp({ type: 'change', key, occurred_at: second, fields, ...more });
  const payment = (key, transaction, fields) => fromApp({ type: 'payment', key, transaction, fields });
  const writesOf = (key) => hub.calls.filter((call) => call.body?.inputs?.some((input) => input.id.startsWith(key)));
  const either = (index) => (index % 2 === 0 ? app : other);

  test('generated histories, shuffled and repeated, leave the expected records in the CRM', async () => {
    const values = fc.constantFrom(null, 0, false, 'x', 'y');
    const cases = fc.sample(
      history(happening(values), 7).chain((events) => fc.tuple(fc.constant(events), arrivalOf(events))),
      {
        seed: 6,
        numRuns: 30,
      },
    );
    await mapLimited([...cases.entries()], 10, async ([number, [, arrival]]) => {
      const keys = [];
      for (const [index, { source, id, second, deleted, fields }] of arrival.entries()) {
        const body = { type: 'change', key: `case-${number}`, occurred_at: second, deleted, fields };
        keys.push(await app.send(source, fromApp(body, { key: `${number}-${id}` }), either(index)));
        // Half of the cases go one event at a time, and half all at once.
        if (number % 2 === 0) await app.settled(keys.at(-1));
      }
      for (const event of await app.allSettled(keys)) expect(['succeeded', 'skipped']).toContain(event.status);
    });
    for (const [number, [events]] of cases.entries()) {
      const expected = expectedFields(events);
      const asStored = Object.entries(expected ?? {}).flatMap(([name, value]) =>
        value === null ? [] : [[name, String(value)]],
      );
      const record = expected && { ext_id: `case-${number}`, ...Object.fromEntries(asStored) };
      expect(hub.records('contacts')[`case-${number}`]).toEqual(record);
    }
  });

  test('one record is never in two calls at once, and ends with its newest value', async () => {
    let inFlight = 0;
    let most = 0;
    hub.intercept(async (_request, handle) => {
      most = Math.max(most, ++inFlight);
      await new Promise((resolve) => setTimeout(resolve, 40));
      inFlight--;
      return handle();
    });
    const order = fc.sample(fc.shuffledSubarray([...Array(60).keys()], { minLength: 60 }), { seed: 7, numRuns: 1 })[0];
    await app.allSettled(await mapLimited(order, 6, (n) => app.send('left', change('hot', n + 1, { n }), either(n))));
    hub.intercept();
    expect(most).toBe(1);
    expect(hub.records('contacts').hot.n).toBe('59');
    expect(other.output()).toContain('event succeeded');
  });

  test('20 simultaneous events with different IDs and one business key give one write', async () => {
    const sends = Array.from({ length: 20 }, (_, n) =>
      app.send('left', payment(`paid-${n}`, 'tx-1', { n }), either(n)),
    );
    const events = await app.allSettled(await Promise.all(sends));
    expect(events.filter((event) => event.status === 'succeeded')).toHaveLength(1);
    expect(events.filter((event) => event.reason?.startsWith('repeated business key'))).toHaveLength(19);
    expect(writesOf('paid-').flatMap((call) => call.body.inputs)).toHaveLength(1);
  });

  test('a business key whose holder fails for good goes to the next event, and a replay does not use it again', async () => {
    const held = latch();
    hub.intercept(() => held.promise);
    const bad = await app.send('left', payment('retried-bad', 'tx-2', { n: 'not a number' }));
    await until(() => writesOf('retried-bad').length > 0);
    const good = await app.send('left', payment('retried-good', 'tx-2', { n: 1 }), other);
    await until(async () => (await app.event(good)).reason);
    held.resolve();
    expect((await app.allSettled([bad, good])).map((event) => event.status)).toEqual(['dead_lettered', 'succeeded']);
    await app.temporal('workflow', 'reset', '-w', bad, '--type', 'FirstWorkflowTask', '--reason', 'test');
    expect((await app.reaches(bad, 'skipped')).reason).toBe(`repeated business key, first used by ${good}`);
  });

  test('a business key whose write may have landed stays with its dead letter, whose replay delivers it', async () => {
    const replies = [{ status: 500 }, { status: 400, body: { message: 'refused this time' } }];
    hub.intercept(() => replies.shift());
    const first = await app.deliver('left', payment('unsure-1', 'tx-3', { n: 1 }));
    hub.intercept();
    expect(first.status).toBe('dead_lettered');
    expect((await app.deliver('left', payment('unsure-2', 'tx-3', { n: 2 }))).status).toBe('skipped');
    await app.temporal('workflow', 'reset', '-w', first.key, '--type', 'FirstWorkflowTask', '--reason', 'test');
    await app.reaches(first.key, 'succeeded');
    expect(hub.records('contacts')['unsure-1'].n).toBe('1');
  });

  test('a refused value is a dead letter, and spoils neither an older nor a newer event for the record', async () => {
    expect((await app.deliver('left', change('mixed', 20, { n: 'many' }))).status).toBe('dead_lettered');
    expect((await app.deliver('left', change('mixed', 30, { a: 'fine' }))).status).toBe('succeeded');
    expect((await app.deliver('left', change('mixed', 10, { n: 3 }))).status).toBe('succeeded');
    expect(hub.records('contacts').mixed).toEqual({ ext_id: 'mixed', a: 'fine', n: '3' });
  });

  test('a stale or unchanged event is skipped with its reason, and costs no call', async () => {
    await app.deliver('left', change('quiet', 20, { a: 'x' }));
    expect(await app.deliver('left', change('quiet', 10, { a: 'old' }))).toMatchObject({
      status: 'skipped',
      reason: 'stale',
    });
    expect(await app.deliver('left', change('quiet', 40, { a: 'x' }))).toMatchObject({
      status: 'skipped',
      reason: 'unchanged',
    });
    // The unchanged event still moved the field's time on.
    expect(await app.deliver('left', change('quiet', 30, { a: 'y' }))).toMatchObject({
      status: 'skipped',
      reason: 'stale',
    });
    expect(writesOf('quiet')).toHaveLength(1);
  });

  test.each([
    ['an update', { fields: { a: 'newer' } }, { ext_id: 'late-an update', a: 'newer' }],
    ['a delete', { deleted: true }, undefined],
  ])('a write that times out and lands after %s does not stay in the CRM', async (name, newer, expected) => {
    const key = `late-${name}`;
    const landed = latch();
    let stalled = false;
    hub.intercept(async (request, handle) => {
      if (stalled || !request.text.includes(key)) return undefined;
      stalled = true;
      await until(() => keys[1]);
      await app.settled(keys[1]);
      await handle();
      landed.resolve(hub.records('contacts')[key].a);
      return 'drop';
    });
    const keys = [await app.send('left', change(key, 1, { a: 'older' }))];
    await until(() => stalled);
    keys.push(await app.send('left', change(key, 2, undefined, newer), other));
    expect(await landed.promise).toBe('older');
    await expect.poll(() => hub.records('contacts')[key]).toEqual(expected);
    hub.intercept();
  });
});
