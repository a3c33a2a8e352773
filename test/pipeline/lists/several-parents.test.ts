import { describe, expect, test } from 'vitest';
import { SALES_TYPES, startSales } from '../../support/sales.js';

const named = (record, more) => ({ record, fields: { name: 'body.id' }, ...more });
const parent = (record, field, more) => ({ record, key: `body.${field}`, ...more });

async function startDeals(type, ...parents) {
  const app = await startSales(type, [named('deal', { parents }), named('contact'), named('company')]);
  await Promise.all(['ann', 'bob'].map((id) => app.send('contact', 0, { id })));
  await Promise.all(['x', 'y'].map((id) => app.send('company', 0, { id })));
  let second = 0;
  return {
    ...app,
    deal: (body, more) => app.send('deal', ++second, { id: 'd', ...body }, more),
    shown: () => app.double.labels('deals', 'd'),
    byHand: (label, key) => app.double.labelByHand(label, ['deals', 'd'], ['contacts', key]),
    relabel: (label) => app.editConfig(({ routes }) => Object.assign(routes[0].parents[0], { label })),
  };
}

test.each(SALES_TYPES)(
  'on %s, a deal follows its contact and its company when one is late, moved or null',
  async (type) => {
    const app = await startDeals(type, parent('contact', 'contact'), parent('company', 'company'));
    const early = app.deal({ contact: 'ann', company: 'late' });
    await app.drain();
    await app.send('company', 0, { id: 'late' });
    expect((await early).status).toBe('succeeded');
    expect(await app.parentsOf('deal', 'd')).toEqual(['ann', 'late']);
    for (const [body, expected] of [
      [{ contact: 'ann', company: 'x' }, ['ann', 'x']],
      [{ contact: 'bob' }, ['bob', 'x']],
      [{ contact: null, company: 'x' }, ['x']],
      [{ contact: 'ann', company: null }, ['ann']],
    ]) {
      await app.deal(body);
      expect(await app.parentsOf('deal', 'd')).toEqual(expected);
    }
    await app.send('deal', 0, { id: 'd', contact: 'bob', company: 'y' });
    expect(await app.parentsOf('deal', 'd')).toEqual(['ann']);
  },
);

describe("HubSpot's labels", () => {
  const payer = parent('contact', 'payer', { label: 'Payer' });
  const signer = parent('contact', 'signer', { label: 'Signer' });

  test("a label moves with the parent, is listed once, and leaves other people's alone", async () => {
    const app = await startDeals('hubspot', payer);
    await app.deal({ payer: 'ann' });
    app.byHand('Champion', 'bob');
    await app.deal({ payer: 'bob' });
    expect(app.shown()).toEqual({ bob: ['Champion', 'Payer'] });
    await app.deal({ payer: 'ann' });
    expect(app.shown()).toEqual({ ann: ['Payer'], bob: ['Champion'] });
    expect(app.double.calls.filter(({ path }) => path.endsWith('/labels'))).toHaveLength(1);
  });

  test('a plain link that somebody has labelled stays when the parent moves', async () => {
    const app = await startDeals('hubspot', parent('contact', 'contact'));
    await app.deal({ contact: 'ann' });
    app.byHand('Champion', 'ann');
    await app.deal({ contact: 'bob' });
    expect(app.shown()).toEqual({ ann: ['Champion'], bob: [] });
  });

  test('three links to two contacts end right after every change', async () => {
    const app = await startDeals('hubspot', payer, signer, parent('contact', 'plain'));
    const steps = ['aaa', 'baa', 'bba', 'abb', 'bab', 'aab', 'bbb', 'aaa', '--a', 'a-a', 'a--', '-a-', 'b-a', '---'];
    for (const step of steps) {
      const keys = [...step].map((letter) => ({ a: 'ann', b: 'bob' })[letter] ?? null);
      await app.deal({ payer: keys[0], signer: keys[1], plain: keys[2] });
      const expected = keys.filter(Boolean).map((key) => [key, ['Payer', 'Signer'].filter((_, n) => keys[n] === key)]);
      expect([step, app.shown()]).toEqual([step, Object.fromEntries(expected)]);
    }
  });

  test('an unknown label is a dead letter that names the known ones, and replays once it exists', async () => {
    const app = await startDeals('hubspot', { ...payer, label: 'Buyer' }, parent('company', 'company'));
    expect(await app.deal({ payer: 'ann', company: 'x' }, { id: 'e' })).toMatchObject({
      status: 'dead_lettered',
      error: { message: expect.stringMatching(/"Buyer" from deals to contacts. It has "Champion", "Payer", "Signer"/) },
    });
    app.labels['deals/contacts'].push('Buyer');
    expect((await app.deal({}, { id: 'e' })).status).toBe('succeeded');
    expect(app.shown()).toEqual({ ann: ['Buyer'], x: ['Primary'] });
  });

  test.each(['e', 'a newer one'])('once a misspelt label is corrected, the event %s lands', async (id) => {
    const app = await startDeals('hubspot', { ...payer, label: 'Pyer' });
    expect((await app.deal({ payer: 'ann' }, { id: 'e' })).status).toBe('dead_lettered');
    app.relabel('Payer');
    expect((await app.deal({ payer: 'ann' }, { id })).status).toBe('succeeded');
    expect(app.shown()).toEqual({ ann: ['Payer'] });
  });

  test.each([
    [undefined, 'Payer'],
    ['Signer', 'Payer'],
    ['Payer', undefined],
    ['payer', 'Payer'],
  ])('a route whose label goes from %s to %s leaves no link behind', async (before, after) => {
    const app = await startDeals('hubspot', { ...payer, label: before });
    await app.deal({ payer: 'ann' });
    app.relabel(after);
    for (const key of ['ann', 'bob']) {
      await app.deal({ payer: key });
      expect(app.shown()).toEqual({ [key]: after ? [after] : [] });
    }
  });

  test('a parent that is taken out of the route keeps its link', async () => {
    const app = await startDeals('hubspot', payer, signer);
    await app.deal({ payer: 'ann', signer: 'ann' });
    app.editConfig(({ routes }) => routes[0].parents.pop());
    await app.deal({ payer: 'bob' });
    expect(app.shown()).toEqual({ ann: ['Signer'], bob: ['Payer'] });
  });

  test('labels survive on a parent that was merged by hand', async () => {
    const app = await startDeals('hubspot', payer);
    await app.deal({ payer: null });
    app.byHand('Champion', 'bob');
    const idOf = (key) => app.double.all('contacts').find(({ ext_id }) => ext_id === key).id;
    app.double.mergeByHand('contacts', idOf('bob'), idOf('ann'));
    await app.deal({ payer: 'ann' });
    expect(app.shown()).toEqual({ bob: ['Champion', 'Payer'] });
  });

  test.each([
    ['deals/contacts/batch/read', { status: 200, body: {} }],
    ['batch/create', 'drop'],
    ['batch/labels/archive', 'drop'],
  ])('a bad reply to %s is retried, and loses no label', async (ending, reply) => {
    const app = await startDeals('hubspot', payer);
    await app.deal({ payer: 'ann' });
    for (const key of ['ann', 'bob']) app.byHand('Champion', key);
    let failures = 0;
    app.double.intercept(async ({ path }, handle) => {
      if (!path.endsWith(ending) || failures++ > 0) return;
      await handle();
      return reply;
    });
    expect((await app.deal({ payer: 'bob' })).status).toBe('succeeded');
    expect([failures > 0, app.shown()]).toEqual([true, { ann: ['Champion'], bob: ['Champion', 'Payer'] }]);
  });

  test("a label on a later page of the record's associations is kept", async () => {
    const app = await startDeals('hubspot', payer);
    await app.deal({ payer: null });
    for (let n = 0; n < 500; n++) {
      app.double.seed('contacts', { ext_id: `c${n}` });
      app.byHand('Signer', `c${n}`);
    }
    app.byHand('Champion', 'ann');
    await app.deal({ payer: 'ann' });
    expect(app.shown().ann).toEqual(['Champion', 'Payer']);
  });

  test('a thousand labelled elements take ten upserts and ten links, once the labels are known', async () => {
    const each = { each: 'body.all', key: 'item', fields: { name: 'item' }, parents: [payer] };
    const app = await startSales('hubspot', [named('contact'), named('deal', each)]);
    await app.send('contact', 0, { id: 'ann' });
    await app.send('contact', 0, { id: 'bob' });
    await app.send('deal', 0, { payer: 'bob', all: ['first'] });
    const before = app.double.calls.length;
    await app.send('deal', 1, { payer: 'ann', all: Array.from({ length: 1000 }, (_, n) => `d${n}`) });
    expect(Object.values(app.double.labels('contacts', 'ann'))).toEqual(Array(1000).fill(['Payer']));
    expect(app.double.calls.length - before).toBe(20);
  });
});

describe("HubSpot's line items", () => {
  const line = (...parents) => ({
    record: 'line',
    events: ['order'],
    each: 'body.lines',
    key: 'item.id',
    fields: { name: 'item.id', quantity: '1', price: 'item.price' },
    parents,
  });
  const start = () => startSales('hubspot', [named('order'), line(parent('order', 'id'))]);

  test('one moves to another order, even if leaving the first fails once', async () => {
    const app = await start();
    const lines = [{ id: 'a', price: 1 }];
    await app.send('order', 1, { id: 'o1', lines });
    app.double.intercept(({ path }) => {
      if (!path.endsWith('orders/batch/archive')) return;
      app.double.intercept();
      return { status: 500, body: {} };
    });
    expect((await app.send('order', 2, { id: 'o2', lines })).status).toBe('succeeded');
    expect(app.parentsOf('line', 'a')).toEqual(['o2']);
  });

  test('one with a negative price is named, and the others land', async () => {
    const app = await start();
    const lines = [5, -1].map((price) => ({ id: `at ${price}`, price }));
    expect((await app.send('order', 1, { id: 'o', lines })).error.message).toMatch(/price.*element 2 \(at -1\)/);
    expect(app.parentsOf('order', 'o')).toEqual(['at 5']);
  });

  test("a second parent is a dead letter with HubSpot's reason", async () => {
    const app = await startSales('hubspot', [
      named('deal'),
      named('order'),
      line(parent('order', 'id'), parent('deal', 'deal')),
    ]);
    await app.send('deal', 0, { id: 'd' });
    const report = await app.send('order', 1, { id: 'o', deal: 'd', lines: [{ id: 'a', price: 1 }] });
    expect([report.status, report.error.message]).toEqual(['dead_lettered', expect.stringContaining('has a parent')]);
  });

  test('a thousand take ten upserts and ten links, besides their order', async () => {
    const app = await start();
    await app.send('order', 1, { id: 'o', lines: Array.from({ length: 1000 }, (_, n) => ({ id: `l${n}`, price: 1 })) });
    expect([app.parentsOf('order', 'o').length, app.double.calls.length]).toEqual([1000, 21]);
  });
});
