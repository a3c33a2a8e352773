import { afterEach, describe, expect, test } from 'vitest';
import { editWarnings } from '../../../src/cli/check-edits.js';
import { freshProgress } from '../../../src/pipeline/events/processor.js';
import { openQuestions } from '../../../src/store/footprint.js';
import { APP, startPipeline } from '../../support/pipeline.js';

const commission = (more) => ({ affiliate: '"ann"', amount: '10000', currency: '"USD"', rates: [0.2], ...more });
const sales = (more, paid) => ({
  source: 'app',
  events: ['sale'],
  once: 'body.order',
  commission: commission(paid),
  ...more,
});
const refunds = (more, rule) => ({ source: 'app', events: ['refund'], refund: { of: 'body.order', ...rule }, ...more });
const bonus = (programme, more) =>
  sales({ events: ['signup'], once: 'body.user', ...more }, { programme, rates: [0.01] });
const notes = (more) => ({
  source: 'app',
  events: ['note'],
  record: 'note',
  key: 'body.id',
  fields: { text: 'body.text' },
  ...more,
});
const table = (object, more) => ({ destination: 'crm', object, keyField: 'id', ...more });

let app;
let config;
async function start(routes, options) {
  config = {
    sources: { app: APP, shop: APP },
    destinations: { crm: { type: 'sql', url: 'sqlite:${HOOKWELL_DATA}/crm.db' } },
    records: { note: table('notes'), user: table('users') },
    routes,
  };
  app = await startPipeline(config, options);
}
afterEach(() => app.close());

/** Returns what `check` says of the edit. */
async function edit(routes, records = config.records) {
  const warnings = await app.checkEdit((draft) => Object.assign(draft, { routes, records }), editWarnings);
  app.editConfig((live) => Object.assign(live, { routes, records }));
  return warnings.join('\n');
}

/** Upgrades from a store with no footprint, and edits the routes in the same step. */
async function upgradeTo(routes) {
  const { dir, store } = app;
  await store.db.deleteFrom('hw_settings').execute();
  await app.close({ keepFiles: true });
  await start(routes, { dir });
}

let second = 0;
const send = (type, body, id, source) => app.send(type, ++second, body, { id, source });
async function money() {
  const entries = await app.store.db.selectFrom('hw_ledger').select('amount_minor').execute();
  const sum = (sign) => entries.reduce((total, { amount_minor }) => total + Math.max(0, sign * amount_minor), 0);
  return { credited: sum(1), reversed: sum(-1) };
}
const REPEAT = { status: 'skipped', reason: expect.stringContaining('repeated business key') };
const asks = (text) => ({
  status: 'dead_lettered',
  error: { category: 'config', message: expect.stringContaining(text) },
});

describe('programmes', () => {
  const named = sales({}, { programme: 'sales' });
  const namedRefunds = refunds({}, { programme: 'sales' });
  const edits = {
    'is named, and a second is added': [named, bonus('bonus'), namedRefunds],
    'is named, and a second is put before it': [bonus('bonus'), named, namedRefunds],
    'is named, and a second takes its old name': [named, bonus(undefined), refunds()],
    'is named, and a second takes the same events': [
      sales({ when: 'body.vip' }, { programme: 'vip' }),
      named,
      namedRefunds,
    ],
    'is named along with its route': [{ ...named, name: 'paid', events: ['sale', 'renewal'] }, namedRefunds],
  };

  test.each(Object.entries(edits))('one keeps its sales when it %s', async (_name, routes) => {
    await start([sales(), refunds()]);
    for (const order of ['1', '2']) await send('sale', { order }, order);
    await edit(routes);
    expect(await send('refund', { order: '1' })).toMatchObject({ status: 'succeeded', warnings: undefined });
    expect(await send('sale', { order: '2' })).toMatchObject(REPEAT);
    await send('sale', { order: '2' }, '2');
    expect(await money()).toEqual({ credited: 4000, reversed: 2000 });
  });

  test('a store with no footprint is read by its conversions', async () => {
    await start([sales(), refunds()]);
    for (const order of ['1', '2']) await send('sale', { order }, order);
    await send('refund', { order: '3' });
    await upgradeTo([named, bonus('bonus'), namedRefunds]);
    await send('refund', { order: '1' });
    expect(await send('sale', { order: '2' })).toMatchObject(REPEAT);
    await send('sale', { order: '3' });
    expect(await money()).toEqual({ credited: 6000, reversed: 4000 });
  });

  test('processes with the old and the new config pay an order once', async () => {
    await start([sales()]);
    await send('sale', { order: '1' });
    const old = app;
    await start([named], { dir: old.dir });
    await Promise.all([old.send('sale', 1, { order: '2' }, { id: 'a' }), send('sale', { order: '2' }, 'b')]);
    await old.close({ keepFiles: true });
    expect((await money()).credited).toBe(4000);
  });

  test('two that are split honour what they paid together, and then each earns', async () => {
    const renewals = (paid) => sales({ events: ['renewal'] }, paid);
    await start([sales(), renewals()]);
    await send('sale', { order: '1' });
    await edit([named, renewals({ programme: 'renewals' }), namedRefunds, refunds({}, { programme: 'renewals' })]);
    expect(await send('renewal', { order: '1' })).toMatchObject(REPEAT);
    for (const type of ['sale', 'renewal']) await send(type, { order: '2' });
    for (const order of ['1', '2']) await send('refund', { order });
    expect(await money()).toEqual({ credited: 6000, reversed: 6000 });
  });

  test.each([
    ['app', { credited: 4000, reversed: 2000 }],
    [[], { credited: 6000, reversed: 2000 }],
  ])('where the successor is not plain, nothing is paid twice until formerly is %j', async (formerly, expected) => {
    const moved = (paid) => [sales({ source: 'shop', events: ['paid'] }, paid), refunds({ source: 'shop' })];
    await start([sales()]);
    await send('sale', { order: '1' });
    expect(await edit(moved())).toContain('Add `formerly: "app"` to the commission of "shop"');
    expect(await send('paid', { order: '1' }, 'again', 'shop')).toMatchObject(asks('formerly'));
    expect(await send('refund', { order: '1' }, 'back', 'shop')).toMatchObject(asks('formerly'));
    expect((await send('paid', { order: '2' }, 'new', 'shop')).status).toBe('succeeded');
    expect(await openQuestions(app.store.db)).toHaveLength(1);
    expect(app.problems.map(({ msg }) => msg).join()).toContain('The programme "app" has conversions and no route');

    await edit(moved({ formerly }));
    await send('paid', { order: '1' }, 'again', 'shop');
    await send('refund', { order: '1' }, 'back', 'shop');
    expect([await money(), await openQuestions(app.store.db)]).toEqual([expected, []]);
  });

  test('an empty formerly starts afresh once, and not again at the next rename', async () => {
    await start([sales()]);
    for (const programme of ['app', 'spring', 'summer']) {
      if (programme !== 'app') await edit([sales({}, { programme, formerly: [] })]);
      await send('sale', { order: '1' });
    }
    expect((await money()).credited).toBe(4000);
  });

  test('a route with no once recognises its events under a renamed source', async () => {
    await start([sales({ once: undefined })]);
    await send('sale', {}, 'e1');
    await edit([sales({ once: undefined, source: 'shop' })]);
    expect(await send('sale', {}, 'e1', 'shop')).toMatchObject(REPEAT);
  });
});

describe('expressions', () => {
  const prefixed = '"shop-" & body.order';

  test('after once and of are respelt, old sales are neither paid again nor lost to refunds', async () => {
    const partly = (once, of) => refunds({ once }, { of, amount: '5000' });
    await start([sales(), partly('body.id', 'body.order')]);
    await send('sale', { order: '1' }, 'first');
    await send('sale', { order: '1' }, 'repeat');
    await send('refund', { id: 'r1', order: '1' }, 'back');
    await send('refund', { id: 'r3', order: '3' });
    expect(await edit([sales({ once: prefixed }), partly('"r" & body.id', prefixed)])).toContain('"once" of route 1');
    for (const id of ['repeat', 'first', 'resent']) await send('sale', { order: '1' }, id);
    for (const id of ['back', 'back again']) await send('refund', { id: 'r1', order: '1' }, id);
    expect(await money()).toEqual({ credited: 2000, reversed: 1000 });
    await send('refund', { id: 'r2', order: '1' });
    await send('sale', { order: '3' });
    expect(await money()).toEqual({ credited: 4000, reversed: 3000 });
  });

  test('a once that was too coarse no longer holds back other orders', async () => {
    await start([sales({ once: 'body.user' })]);
    await send('sale', { user: 'u', order: '1' }, 'a');
    expect(await send('sale', { user: 'u', order: '2' }, 'b')).toMatchObject(REPEAT);
    await edit([sales()]);
    for (const id of ['a', 'b']) await send('sale', {}, id);
    expect(await send('sale', { user: 'u', order: '1' })).toMatchObject(REPEAT);
    expect((await money()).credited).toBe(4000);
  });

  test('an old key whose event is gone makes a dead letter, until the config drops the old keys', async () => {
    await start([sales({ once: 'body.user' })]);
    await send('sale', { user: 'u', order: '1' }, 'a');
    await app.close({ keepFiles: true });
    await start([sales()], { dir: app.dir });
    expect(await send('sale', { user: 'u', order: '2' }, 'b')).toMatchObject(asks('repeats app:a'));
    await edit([sales({ formerly: [] })]);
    expect((await send('sale', {}, 'b')).status).toBe('succeeded');
  });

  test('a refund that matches nothing says so, and a corrected of moves it to its sale', async () => {
    await start([sales(), refunds({}, { of: 'body.id' })]);
    await send('sale', { order: '1' });
    const { warnings } = await send('refund', { id: '2', order: '1' }, 'back');
    expect(warnings).toEqual([expect.stringContaining('Nothing was reversed')]);
    await edit([sales(), refunds()]);
    expect((await send('refund', {}, 'back')).warnings).toBeUndefined();
    await send('sale', { order: '2' });
    await edit([sales(), refunds({}, { of: 'body.id' })]);
    await send('refund', {}, 'back');
    expect(await money()).toEqual({ credited: 4000, reversed: 2000 });
  });
});

describe('routes', () => {
  const once = (more) => notes({ once: 'body.ref', ...more });
  const note = (ref, more) => ({ id: `n${second}`, text: 'x', ref, ...more });

  test.each([
    ['gains a name', [once({ name: 'notes' })]],
    ['gains an event type', [once({ events: ['note', 'memo'] })]],
    ['writes another record', [once({ record: 'user' })]],
    ['has its once respelt', [once({ once: '"a" & body.ref' })]],
    ['is split', [once({ when: 'body.big' }), once({ when: '$not($exists(body.big))' })]],
    ['gets a twin before it', [once({ when: 'body.big' }), once()]],
  ])('one that %s keeps its business keys', async (_name, routes) => {
    await start([once()]);
    await send('note', note('r'));
    await edit(routes);
    expect(await send('note', note('r'))).toMatchObject(REPEAT);
    expect((await send('note', note('s'))).status).toBe('succeeded');
  });

  test('one that is named while upgrading keeps them too', async () => {
    await start([once()]);
    await send('note', note('r'));
    await upgradeTo([once({ name: 'notes' })]);
    expect(await send('note', note('r'))).toMatchObject(REPEAT);
  });

  test('two that are joined bring the keys of both', async () => {
    await start([once(), once({ events: ['memo'] })]);
    for (const type of ['note', 'memo']) await send(type, note(type));
    await edit([once({ events: ['note', 'memo'] })]);
    for (const type of ['note', 'memo']) expect(await send('note', note(type))).toMatchObject(REPEAT);
  });

  test('one that is changed past recognition asks', async () => {
    const other = (more) => [once({ source: 'shop', events: ['memo'], ...more })];
    await start([once({ name: 'old' })]);
    await send('note', note('r'));
    expect(await edit(other())).toContain('Add `formerly: "old"` to the new route');
    expect(await send('memo', note('r'), 'm', 'shop')).toMatchObject(asks('formerly'));
    await edit(other({ formerly: 'old' }));
    expect(await send('memo', {}, 'm', 'shop')).toMatchObject(REPEAT);
  });

  const twin = (kind) => once({ when: `body.kind = ${kind}`, parent: { record: 'user', key: 'body.user' } });
  const users = notes({ events: ['user'], record: 'user' });

  test('the second twin takes neither the keys of the first nor what has ended there', async () => {
    await start([twin(1), twin(2), users]);
    for (const kind of [1, 2]) await send('note', note(`r${kind}`, { kind }));
    const waiting = send('note', note('w', { kind: 2, id: 'waited', user: 'u' }));
    await app.drain();
    await edit([twin(2), users]);
    await send('user', { id: 'u', text: 'x' });
    expect((await waiting).status).toBe('succeeded');
    expect(app.sql("select id from notes where id = 'waited'")).toHaveLength(1);
    expect((await send('note', note('r1', { kind: 2 }))).status).toBe('succeeded');
    expect(await send('note', note('r2', { kind: 2 }))).toMatchObject(REPEAT);
  });

  test('nor for an event that has waited since before there was a footprint', async () => {
    await start([twin(2), users]);
    const [{ processor, runs }] = app.processes;
    await send('note', note('w', { kind: 2 }), 'w');
    const envelope = { ...(await runs.envelopeOf({ workflowId: 'app:w' })), idempotency_key: 'app:old' };
    envelope.raw_body_base64 = Buffer.from(JSON.stringify(note('old', { kind: 2, id: 'waited' }))).toString('base64');
    const ended = { 'app note note': { kind: 'skipped', reason: 'unrouted' } };
    await processor.pass(envelope, { ...freshProgress('old'), ended });
    expect(app.sql("select id from notes where id = 'waited'")).toHaveLength(1);
  });
});

describe('records', () => {
  test('a renamed one asks, and with formerly keeps its versions', async () => {
    await start([notes()]);
    await app.send('note', 20, { id: 'n', text: 'new' });
    const routes = [
      notes({ record: 'memo' }),
      notes({ events: ['copy'], record: 'user', fields: { text: '$record("memo", "n").text' } }),
    ];
    expect(await edit(routes, { memo: table('notes'), user: table('users') })).toContain(
      'Add `formerly: "note"` to records.memo',
    );
    expect(await app.send('note', 10, { id: 'n', text: 'old' }, { id: 'late' })).toMatchObject(asks('formerly'));
    expect(await edit(routes, { memo: table('notes', { formerly: 'note' }), user: table('users') })).toBe('');
    expect((await app.send('note', 10, {}, { id: 'late' })).reason).toBe('stale');
    await send('copy', { id: 'u' });
    expect(app.sql('select text from users')).toMatchObject([{ text: 'new' }]);
  });

  test.each([
    [{}, { object: 'memos' }, 'Every stored record is written there whole'],
    [{}, { keyField: 'ref' }, 'would get duplicates'],
    [{}, { match: { by: ['text'] } }, 'Stored records are taken through it'],
    [{ version: 'body.v' }, {}, 'compared by event time'],
    [{ key: 'body.ref' }, {}, 'that is another record'],
  ])('check reports %j %j', async (route, record, expected) => {
    await start([notes()]);
    await send('note', { id: 'n', text: 'x' });
    expect(await edit([notes(route)], { ...config.records, note: table('notes', record) })).toContain(expected);
  });

  test('check reports a source, a destination and a task queue that have gone, and nothing where nothing changed', async () => {
    await start([notes()]);
    await send('note', { id: 'n', text: 'x' });
    expect(await app.checkEdit(() => {}, editWarnings)).toEqual([]);
    const warnings = await app.checkEdit((draft) => {
      Object.assign(draft, { sources: { app: APP }, destinations: {}, records: {}, routes: [], taskQueue: 'other' });
    }, editWarnings);
    expect(warnings.join()).toMatch(/records named "note".*source "shop".*destination "crm".*taskQueue was "hookwell"/);
  });
});
