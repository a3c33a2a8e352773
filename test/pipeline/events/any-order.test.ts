import { describe, expect, onTestFinished, test } from 'vitest';
import { instantFromMs } from '../../../src/base/values/instant.js';
import { recordId, withData } from '../../../src/core/records/row.js';
import { permutations } from '../../support/changes.js';
import { startPeople } from '../../support/crms.js';
import { APP, startPipeline } from '../../support/pipeline.js';

const CRM = { type: 'sql', url: 'sqlite:${HOOKWELL_DATA}/crm.db', batch: { window: '2ms' } };
const DAY = 86_400;
const table = (object) => ({ destination: 'crm', object, keyField: 'id' });
const route = (type, more) => ({
  source: 'app',
  events: [type],
  record: 'item',
  key: 'body.id',
  fields: { n: 'body.n' },
  ...more,
});

async function start(routes, sources) {
  const app = await startPipeline({
    sources: { app: APP, erp: APP, ...sources },
    destinations: { crm: CRM },
    records: { item: table('items'), owner: table('owners') },
    routes: [...routes, route('owner', { record: 'owner', delete: 'body.deleted' })],
  });
  onTestFinished(() => app.close());
  app.sql('create table items (id text primary key, n text, m text)');
  return app;
}

/** Sends the events in each of their orders, to a record of its own, and gives the distinct results. */
async function inEveryOrder(app, events) {
  const results = [];
  for (const [index, order] of permutations(events).entries()) {
    const id = `key-${index}`;
    for (const [type, second, body, more] of order) {
      void app.send(type, second, { id, ...body }, { id: `${id}-${type}-${second}`, ...more });
      await app.drain();
    }
    results.push(app.sql('select n from items where id = ?', id)[0]?.n ?? 'none');
  }
  return [...new Set(results)];
}

test('of two routes that set one field, the later wins, whichever has to wait', async () => {
  const parent = { record: 'owner', key: 'body.id' };
  const sets = (value, more) => ({ fields: { n: `"${value}"` }, ...more });
  const app = await start([
    route('first.*', sets('open', { parent })),
    route('first.paid', sets('won')),
    route('second.*', sets('open')),
    route('second.paid', sets('won', { parent })),
  ]);
  expect(
    await inEveryOrder(app, [
      ['owner', 1],
      ['first.paid', 2],
    ]),
  ).toEqual(['won']);
  app.sql('delete from items');
  for (const event of [
    ['second.paid', 2],
    ['owner', 1],
  ]) {
    void app.send(...event, { id: 'late' });
    await app.drain();
  }
  expect(app.sql('select n from items')).toEqual([{ n: 'won' }]);
});

describe('kinds of version are compared by event time', () => {
  const routes = [
    route('plain', { delete: 'body.deleted' }),
    route('versioned', { version: 'body.version', delete: 'body.deleted' }),
    route('versioned', { source: 'erp', version: 'body.version' }),
  ];
  const erp = { source: 'erp' };
  test.each([
    [
      'a route gains a version',
      '3',
      [
        ['plain', 1, { n: '1' }],
        ['versioned', 2, { version: 2, n: '2' }],
        ['versioned', 3, { version: 3, n: '3' }],
      ],
    ],
    [
      'a route loses its version',
      '2',
      [
        ['versioned', 1, { version: 9, n: '1' }],
        ['plain', 2, { n: '2' }],
      ],
    ],
    [
      'a Unix time revives after an unversioned delete',
      '3',
      [
        ['plain', 1, { n: '1' }],
        ['plain', 2, { deleted: true }],
        ['versioned', 3, { version: 1_767_225_603, n: '3' }, erp],
      ],
    ],
    [
      'a versioned delete follows an unversioned change',
      'none',
      [
        ['plain', 1, { n: '1' }],
        ['versioned', 2, { version: 2, deleted: true }],
      ],
    ],
    [
      'a counter follows a Unix time',
      '2',
      [
        ['versioned', 1, { version: 1_767_225_601, n: '1' }],
        ['versioned', 2, { version: 1, n: '2' }],
      ],
    ],
    [
      'a counter follows a time',
      '2',
      [
        ['versioned', 1, { version: '2026-01-01T00:00:01Z', n: '1' }],
        ['versioned', 2, { version: 1, n: '2' }],
      ],
    ],
    [
      'a delete without its version is followed by a change',
      '3',
      [
        ['versioned', 2, { deleted: true }],
        ['versioned', 3, { version: 1, n: '3' }],
      ],
    ],
    [
      'a late event has a time from before the delete',
      'none',
      [
        ['plain', 2, { deleted: true }],
        ['versioned', 3, { version: '2026-01-01T00:00:01Z', n: '1' }],
      ],
    ],
    [
      'a late event has a Unix time from before the bare delete',
      'none',
      [
        ['versioned', 2, { deleted: true }],
        ['versioned', 3, { version: 1_767_225_601, n: '1' }],
      ],
    ],
    [
      'pairs would go round in a circle',
      'plain',
      [
        ['versioned', 1, { version: 9, n: 'nine' }],
        ['plain', 2, { n: 'plain' }],
        ['versioned', 3, { version: 8, n: 'eight' }],
      ],
    ],
    [
      'a deleted version still outranks a lower one',
      'none',
      [
        ['versioned', 1, { version: 9, n: 'nine' }],
        ['plain', 2, { deleted: true }],
        ['versioned', 3, { version: 8, n: 'eight' }],
      ],
    ],
  ])('%s', async (_name, n, events) => {
    expect(await inEveryOrder(await start(routes), events)).toEqual([n]);
  });

  test('but a delete with neither a version nor a time is final, and a time outweighs the time of receipt', async () => {
    const app = await start(routes);
    const undated = (second) => {
      const at = new Date(Date.UTC(2026, 0, 1, 0, 0, second)).toISOString();
      return { occurred_at: at, received_at: at };
    };
    const deleted = ['versioned', 5, { deleted: true }, undated(5)];
    expect(await inEveryOrder(app, [deleted, ['versioned', 6, { version: 1, n: 'late' }, undated(6)]])).toEqual([
      'none',
    ]);
    await app.send('versioned', 5, { id: 'timed', deleted: true }, undated(5));
    const late = await app.send('versioned', 6, { id: 'timed', version: '2026-01-01T00:00:04Z' }, undated(6));
    expect(late.reason).toBe('stale');
  });
});

describe('a time over a day ahead', () => {
  const nowSecond = () => Math.ceil((Date.now() - Date.UTC(2026, 0, 1)) / 1000) + 1;

  test('counts as the time of receipt, and is flagged', async () => {
    const app = await start([route('plain'), route('versioned', { version: 'body.at' })]);
    const ahead = await app.send('plain', nowSecond() + 2 * DAY, { id: 'a', n: 'ahead' });
    expect(ahead.warnings).toEqual([expect.stringContaining('over a day after it was received')]);
    await app.send('versioned', 1, { id: 'b', at: '2962-01-01T00:00:00Z', n: 'ahead' });
    const near = await app.send('plain', nowSecond() + DAY / 2, { id: 'c', n: 'near' });
    expect(near.warnings).toBeUndefined();

    for (const id of ['a', 'c']) await app.send('plain', nowSecond(), { id, n: 'right' });
    await app.send('versioned', 2, { id: 'b', at: new Date(Date.now() + 1000).toISOString(), n: 'right' });
    expect(app.sql('select n from items order by id').map(({ n }) => n)).toEqual(['right', 'right', 'near']);
  });

  test('that an earlier release stored no longer holds its record', async () => {
    const app = await start([route('plain')]);
    await app.send('plain', 1, { id: 'a', n: 'ahead' });
    const { records, db } = app.store;
    const row = (await records.load(db, [recordId('item', 'a')])).get(recordId('item', 'a'));
    const time = instantFromMs(Date.now() + 1000 * DAY * 1000);
    for (const stamp of Object.values(row.data.state.stamps))
      Object.assign(stamp, { time: String(time), version: String(time * 10n ** 9n) });
    await records.save(db, [withData(row, {})]);
    expect((await app.send('plain', nowSecond(), { id: 'a', n: 'right' })).status).toBe('succeeded');
  });
});

test("Stripe's hints order the events of one object only", async () => {
  const app = await start([route('customer.subscription.*', { source: 'stripe' })], {
    stripe: { provider: 'stripe', secrets: ['whsec_x'] },
  });
  const event = (action, object, key) => {
    const type = `customer.subscription.${action}`;
    const body = { n: action, type, data: { object: { id: object, object: 'subscription' } } };
    return [type, 1, body, { source: 'stripe', external_object: { id: object }, idempotency_key: key }];
  };
  expect(await inEveryOrder(app, [event('deleted', 'sub_A', 'evt_1'), event('created', 'sub_B', 'evt_2')])).toEqual([
    'created',
  ]);
  await app.send(...event('deleted', 'sub_A', 'evt_1').with(2, { ...event('deleted', 'sub_A')[2], id: 'same' }));
  await app.send(...event('created', 'sub_A', 'evt_2').with(2, { ...event('created', 'sub_A')[2], id: 'same' }));
  expect(app.sql('select n from items where id = ?', 'same')).toEqual([{ n: 'deleted' }]);
});

describe('a condition on a parent', () => {
  const child = route('child', { parent: { record: 'owner', key: 'body.id', until: 'parent.n = "paid"' } });
  test.each([
    [
      'held when the child happened',
      [
        ['owner', 1, { n: 'paid' }],
        ['child', 2, { n: 'x' }],
        ['owner', 3, { n: 'refunded' }],
      ],
    ],
    [
      'held for a while after it',
      [
        ['child', 1, { n: 'x' }],
        ['owner', 2, { n: 'paid' }],
        ['owner', 3, { n: 'refunded' }],
      ],
    ],
    [
      'held until the parent was deleted',
      [
        ['owner', 1, { n: 'paid' }],
        ['child', 2, { n: 'x' }],
        ['owner', 3, { deleted: true }],
      ],
    ],
  ])('lets the child through in any order if it %s', async (_name, events) => {
    expect(await inEveryOrder(await start([child]), events)).toEqual(['x']);
  });

  test('holds back a child from after it had ended', async () => {
    const app = await start([child]);
    for (const event of [
      ['owner', 2, { id: 'a', n: 'refunded' }],
      ['owner', 1, { id: 'a', n: 'paid' }],
    ])
      await app.send(...event);
    void app.send('child', 3, { id: 'a', n: 'x' }, { id: 'late' });
    await app.drain();
    expect(app.reports().get('app:late').status).toBe('waiting');
  });
});

test('an event that was refused is let through once its bad value is stale, or the record has been made', async () => {
  const app = await start([route('set', { fields: { n: 'body.n', m: 'body.m' } })]);
  app.sql('drop table items');
  app.sql("create table items (id text primary key, n text, m text not null check (m <> 'bad'))");
  expect(
    await inEveryOrder(app, [
      ['set', 1, { n: 'kept', m: 'bad' }],
      ['set', 2, { m: 'good' }],
    ]),
  ).toEqual(['kept']);
  await app.send('set', 1, { id: 'new', n: 'kept' });
  await app.send('set', 2, { id: 'new', m: 'needed' });
  await app.drain();
  expect(app.sql('select n from items where id = ?', 'new')).toEqual([{ n: 'kept' }]);
  expect([...app.reports().values()].filter(({ error }) => error)).toEqual([]);
});

describe.each(['hubspot', 'sql'])('an address that changes hands in %s', (type) => {
  const has = (name) => ({ email: name });
  test.each([
    [
      'after a delete',
      [
        [1, 'old', has('e')],
        [2, 'old', { deleted: true }],
        [3, 'new', has('e')],
      ],
      { new: 'e' },
    ],
    [
      'after a change',
      [
        [1, 'old', has('e')],
        [2, 'old', has('f')],
        [3, 'new', has('e')],
      ],
      { old: 'f', new: 'e' },
    ],
    [
      'in a swap',
      [
        [1, 'a', has('e')],
        [2, 'b', has('f')],
        [3, 'a', has('f')],
        [4, 'b', has('e')],
      ],
      { a: 'f', b: 'e' },
    ],
  ])("ends with its last owner %s, in any order and with nobody's help", async (_name, events, owners) => {
    const app = await startPeople(type);
    if (type === 'sql') app.sql('create unique index one_email on contacts (email)');
    const orders = permutations(events);
    await Promise.all(
      orders.map(async (order, n) => {
        for (const [second, key, { email, deleted }] of order)
          await app.person(second, `${key}-${n}`, { deleted, email: email && `${email}-${n}@example.com` });
      }),
    );
    await app.drain();
    const expected = orders.flatMap((_, n) =>
      Object.entries(owners).map(([key, email]) => `${key}-${n} ${email}-${n}@example.com`),
    );
    expect(
      app
        .contacts()
        .map(({ key, email }) => `${key} ${email}`)
        .sort(),
    ).toEqual(expected.sort());
    expect([...app.reports().values()].filter(({ error }) => error)).toEqual([]);
  });
});
