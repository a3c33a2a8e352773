import { describe, expect, test } from 'vitest';
import { repairPage } from '../../../src/pipeline/reconcile/drift.js';
import { CRM_TYPES, startPeople } from '../../support/crms.js';

const ANN = { email: 'ann@example.com', name: 'Typed', phone: '555' };
const MATCH = { match: { by: ['email'] } };
const id = expect.any(String);

describe.each(CRM_TYPES)('as a guest in %s', (type) => {
  test.each([[null], ['']])('an adopted record loses nothing to %j, or to a delete', async (blank) => {
    const app = await startPeople(type, MATCH);
    const ann = app.seed(ANN);
    await app.person(1, 'a', { email: ANN.email, name: blank, phone: blank });
    expect(app.contacts()).toEqual([{ id: ann, key: 'a', ...ANN }]);
    expect((await app.person(2, 'a', { deleted: true })).status).toBe('succeeded');
    expect(app.contacts()).toEqual([{ id: ann, ...ANN }]);
    await app.person(3, 'a', { email: ANN.email });
    expect(app.contacts()).toEqual([{ id: ann, key: 'a', ...ANN }]);
  });

  test('a record that had the key already is adopted with no match, and keeps that key', async () => {
    const app = await startPeople(type);
    const ann = app.seed({ ...ANN, key: 'a' });
    await app.person(1, 'a', { name: 'New', phone: null });
    await app.person(2, 'a', { deleted: true });
    await app.person(1, 'never-seen', { deleted: true });
    expect(app.contacts()).toEqual([{ id: ann, ...ANN, key: 'a', name: 'New' }]);
  });

  test.each([[[1, 2]], [[2, 1]]])('null clears what an event has given, in the order %j', async (order) => {
    const app = await startPeople(type, MATCH);
    app.seed(ANN);
    for (const second of order) await app.person(second, 'a', { email: ANN.email, phone: second === 1 ? '777' : null });
    expect(app.contacts()).toEqual([{ id, key: 'a', email: ANN.email, name: 'Typed' }]);
  });

  test('a correction stays until the source changes that field', async () => {
    const app = await startPeople(type);
    await app.person(1, 'a', { name: 'Smyth', phone: '1' });
    app.edit(app.contacts()[0].id, { name: 'Smith', email: ANN.email });
    await app.person(2, 'a', { name: 'Smyth', phone: '2', email: null });
    expect(app.contacts()).toMatchObject([{ name: 'Smith', phone: '2', email: ANN.email }]);
    await app.person(3, 'a', { name: 'Jones', phone: '2' });
    expect(app.contacts()).toMatchObject([{ name: 'Jones' }]);
  });

  test('a record that was deleted there comes back whole, with its links', async () => {
    const app = await startPeople(type);
    await app.person(1, 'a', ANN);
    await app.deal(1, 'd', 'a');
    app.remove(app.contacts()[0].id);
    await app.person(2, 'a', { phone: '2' });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key: 'a', ...ANN, phone: '2' }]);
    expect(app.dealsOf(app.contacts()[0].id)).toEqual(['d']);
  });

  test('the records that Hookwell made are deleted, unless onDelete says otherwise', async () => {
    const app = await startPeople(type, MATCH);
    const live = async (key, rules) => {
      app.setRules({ ...MATCH, ...rules });
      await app.person(1, key, { name: key, email: `${key}@example.com` });
      await app.person(2, key, { deleted: true });
    };
    app.seed({ name: 'Typed', email: 'adopted@example.com' });
    await live('made', {});
    await live('kept', { onDelete: 'keep' });
    await live('adopted', { onDelete: 'delete' });
    expect(app.contacts()).toEqual([{ id, name: 'kept', email: 'kept@example.com' }]);
  });

  test("fill writes into an empty field and over Hookwell's own value, and over nobody else's", async () => {
    const app = await startPeople(type, { ...MATCH, policies: { name: 'fill', phone: 'fill' } });
    const ann = app.seed({ email: ANN.email, name: 'Typed' });
    const fields = (n) => ({ email: ANN.email, name: `name ${n}`, phone: `${n}` });
    await app.person(1, 'a', fields(1));
    await app.person(2, 'a', fields(2));
    expect(app.contacts()).toMatchObject([{ name: 'Typed', phone: '2' }]);
    app.edit(ann, { phone: '555' });
    await app.person(3, 'a', fields(3));
    await app.person(4, 'a', { phone: null });
    expect(app.contacts()).toMatchObject([{ name: 'Typed', phone: '555' }]);
  });

  test('neverClear keeps the newest value that is not null, and onCreate is written only to a new record', async () => {
    const app = await startPeople(type, { ...MATCH, policies: { phone: 'neverClear', name: 'onCreate' } });
    app.seed(ANN);
    await app.person(3, 'a', { email: ANN.email, name: 'First', phone: null });
    await app.person(2, 'a', { phone: '2' });
    await app.person(1, 'b', { name: 'First' });
    await app.person(2, 'b', { name: 'Second' });
    expect(app.contacts()).toEqual([{ id, key: 'a', ...ANN, phone: '2' }, { id, key: 'b', name: 'First' }]);
  });

  test('create: false skips what the destination lacks, and writes all of it once that is there', async () => {
    const app = await startPeople(type, { ...MATCH, create: false });
    expect(await app.person(1, 'a', { email: ANN.email, phone: '1' })).toMatchObject({ status: 'skipped', reason: 'no match' });
    expect((await app.deal(1, 'd', 'a')).status).toBe('succeeded');
    expect(app.contacts()).toEqual([]);
    const ann = app.seed({ email: ANN.email, name: 'Typed' });
    expect((await app.person(2, 'a', { email: ANN.email })).status).toBe('succeeded');
    await app.drain();
    expect(app.contacts()).toEqual([{ id: ann, key: 'a', ...ANN, phone: '1' }]);
    expect(app.dealsOf(ann)).toEqual(['d']);
  });

  test('drift repair goes through any key, and leaves what is not Hookwell\'s', async () => {
    const app = await startPeople(type, { ...MATCH, policies: { name: 'fill' } });
    const ann = app.seed(ANN);
    app.seed({ email: 'kept@example.com', name: 'Kept' });
    await app.person(1, 'a', { email: ANN.email, name: 'Source', phone: '1' });
    await app.person(2, 'b', { email: ANN.email, phone: '2' });
    await app.person(1, 'gone', { email: 'kept@example.com', phone: null });
    await app.person(2, 'gone', { deleted: true });
    app.edit(ann, { phone: 'drifted' });
    const repair = () => repairPage(app.store, app.writers.get('crm'), app.contactRecord(), '', false);
    expect(await repair()).toMatchObject({ checked: 2, repaired: 1, examples: [{ problem: 'differs', fields: [app.names.phone] }] });
    expect(app.contacts()).toMatchObject([{ name: 'Typed', phone: '2' }, { name: 'Kept' }]);
    expect((await repair()).drifted).toBe(0);
  });
});

describe.each(['hubspot', 'salesforce'])('in %s', (type) => {
  test('a record that was merged there is followed to its survivor, which a delete then keeps', async () => {
    const app = await startPeople(type);
    const typed = app.seed({ email: 'work@example.com', name: 'Typed' });
    await app.person(1, 'a', { email: ANN.email, name: 'Source', phone: '1' });
    const survivor = app.merge(typed, app.contacts().find(({ key }) => key).id) ?? typed;
    await app.person(2, 'a', { email: ANN.email, name: 'Source', phone: '2' });
    await app.deal(2, 'd', 'a');
    await app.drain();
    expect(app.contacts()).toEqual([{ id: survivor, key: 'a', email: 'work@example.com', name: 'Typed', phone: '2' }]);
    expect(app.dealsOf(survivor)).toEqual(['d']);
    await app.person(3, 'a', { deleted: true });
    expect(app.contacts()).toMatchObject([{ id: survivor, name: 'Typed' }]);
  });

  test('two keys whose records were merged there become one record', async () => {
    const app = await startPeople(type);
    await app.person(1, 'a', { name: 'A' });
    await app.person(2, 'b', { name: 'B' });
    app.merge(...app.contacts().map((one) => one.id));
    await app.person(3, 'b', { name: 'B', phone: '3' });
    await app.person(4, 'a', { deleted: true });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key: 'b', name: 'A', phone: '3' }]);
  });

  test('a new child brings back a parent that was deleted there', async () => {
    const app = await startPeople(type, {}, { settings: { retry: { delays: Array(20).fill('100ms') } } });
    await app.person(1, 'a', ANN);
    app.remove(app.contacts()[0].id);
    expect((await app.deal(2, 'd', 'a')).status).toBe('succeeded');
    await app.drain();
    expect(app.dealsOf(app.contacts()[0].id)).toEqual(['d']);
  });

  test('a write of unknown outcome is made again without undoing a correction, and its record is still deleted', async () => {
    const app = await startPeople(type);
    const dropNextWrite = () =>
      app.double.intercept(async ({ method, path }, handle) => {
        if (method === 'GET' || path.endsWith('/read')) return undefined;
        app.double.intercept();
        await handle();
        return 'drop';
      });
    dropNextWrite();
    await app.person(1, 'a', { name: 'Smyth', phone: '1' });
    await app.person(2, 'a', { phone: '2' });
    await app.drain();
    app.edit(app.contacts()[0].id, { name: 'Smith' });
    dropNextWrite();
    await app.person(3, 'a', { phone: '3' });
    await app.person(4, 'a', { phone: '4' });
    await app.drain();
    expect(app.contacts()).toMatchObject([{ name: 'Smith', phone: '4' }]);
    await app.person(5, 'a', { deleted: true });
    await app.drain();
    expect(app.contacts()).toEqual([]);
  });
});
