import { describe, expect, test } from 'vitest';
import { listDuplicates } from '../../../src/operations/duplicates/list.js';
import { joinKeys, splitKeys } from '../../../src/operations/duplicates/regroup.js';
import { CRM_TYPES, startPeople } from '../../support/crms.js';
import { until } from '../../support/waiting.js';

const [ANN, NEW] = ['ann@example.com', 'new@example.com'];
const match = (more) => ({ match: { by: ['email'], ...more } });
const id = expect.any(String);
const duplicates = async (app) => (await listDuplicates(app.store, ['contact'], 50)).items;
const byKey = (app) => app.contacts().sort((a, b) => String(a.key).localeCompare(b.key));

/** Two keys that each get a record, and then turn out to share an address. */
async function twins(app) {
  await app.person(1, 'a', { email: ANN, name: 'A', phone: '1' });
  await app.person(2, 'b', { email: NEW, name: 'B' });
  await app.deal(2, 'da', 'a');
  await app.deal(2, 'db', 'b');
  const report = await app.person(3, 'b', { email: ANN, name: 'B2' });
  await app.drain();
  return report;
}

describe.each(CRM_TYPES)('match on %s', (type) => {
  test('several keys are one record, through a changed address and the delete of one', async () => {
    const app = await startPeople(type, match());
    await app.person(1, 'a', { email: ANN, name: 'A', phone: '1' });
    await app.person(2, 'b', { email: ' Ann@Example.com'.trim(), name: 'B', phone: null });
    await app.deal(2, 'd', 'b');
    await app.person(3, 'a', { email: NEW });
    await app.person(0, `guest ${ANN}`, { email: ANN });
    await app.drain();
    const [contact] = app.contacts();
    expect(app.contacts()).toEqual([{ id, key: `guest ${ANN}`, email: NEW, name: 'B', phone: '1' }]);
    expect(await app.store.records.fieldsOf(app.store.db, 'contact', 'b')).toMatchObject({ [app.names.phone]: '1' });

    for (const key of [`guest ${ANN}`, 'a']) await app.person(4, key, { deleted: true });
    await app.drain();
    expect(app.contacts()).toEqual([{ id: contact.id, key: 'b', email: expect.stringMatching(/^ann@example.com$/i), name: 'B' }]);
    expect(app.dealsOf(contact.id)).toEqual(['d']);
    await app.person(5, 'b', { deleted: true });
    expect(app.contacts()).toEqual([]);
  });

  test('a record that has a key from another integration is adopted, and keeps that key', async () => {
    const app = await startPeople(type, match());
    const ann = app.seed({ key: 'old', email: ANN, name: 'Typed' });
    await app.person(1, 'a', { email: ANN, phone: '1' });
    await app.deal(1, 'd', 'a');
    await app.person(2, 'old', { phone: '2' });
    await app.drain();
    expect(app.contacts()).toEqual([{ id: ann, key: 'old', email: ANN, name: 'Typed', phone: '2' }]);
    expect(app.dealsOf(ann)).toEqual(['d']);
  });

  test('the fields of by are tried in order', async () => {
    const app = await startPeople(type, match({ by: ['email', 'phone'] }));
    const [byEmail, byPhone] = [app.seed({ email: ANN, name: 'E' }), app.seed({ phone: '555', name: 'P' })];
    const other = app.seed({ phone: '777', name: 'Q' });
    await app.person(1, 'a', { email: ANN, phone: '555' });
    await app.person(1, 'b', { email: NEW, phone: '777' });
    expect(app.contacts().map((one) => [one.id, one.key])).toEqual([[byEmail, 'a'], [byPhone, undefined], [other, 'b']]);
    expect(await duplicates(app)).toMatchObject([{ reason: 'also_in_destination', candidates: [{ keys: ['a'] }, { crm_id: byPhone }] }]);
  });

  test('several candidates are a dead letter that names them, and it replays once one is chosen', async () => {
    const app = await startPeople(type, match({ by: ['phone'] }));
    const ids = ['One', 'Two'].map((name) => app.seed({ phone: '555', name }));
    const { error } = await app.person(1, 'a', { phone: '555', email: ANN }, { id: 'e' });
    expect(error).toMatchObject({ category: 'ambiguous_match', message: expect.stringContaining(ids.join(', ')) });
    expect(await duplicates(app)).toMatchObject([{ key: 'a', reason: 'ambiguous' }]);
    await joinKeys(app.store, app.contactRecord(), ['a'], [ids[1]]);
    await app.drain();
    expect(app.reports().get('app:e').status).toBe('succeeded');
    expect(app.contacts()).toEqual([{ id, phone: '555', name: 'One' }, { id: ids[1], key: 'a', email: ANN, phone: '555', name: 'Two' }]);
  });

  test('an ignored address glues nobody', async () => {
    const app = await startPeople(type, match({ ignore: ['INFO@*'] }));
    app.seed({ email: 'info@example.com', name: 'Typed' });
    const reports = [];
    for (const key of ['a', 'b']) reports.push(await app.person(1, key, { email: 'info@example.com', name: key }));
    expect(app.contacts().map(({ name }) => name)).toEqual(['Typed', 'a', 'b']);
    const warnings = type === 'hubspot' ? [expect.stringContaining('The field email was not written')] : undefined;
    expect(reports.map((report) => [report.status, report.warnings])).toEqual(Array(2).fill(['succeeded', warnings]));
  });

  test('past maxValues a link goes to review, and an operator can still make it', async () => {
    const app = await startPeople(type, match({ by: ['phone'], maxValues: 2 }));
    for (const n of [1, 2]) await app.person(n, 'a', { phone: `${n}`, name: 'A' });
    await app.person(3, 'b', { phone: '3', name: 'B' });
    await app.person(4, 'b', { phone: '1' });
    expect(byKey(app)).toMatchObject([{ key: 'a', phone: '2' }, { key: 'b', phone: '1' }]);
    expect(await duplicates(app)).toMatchObject([{ reason: 'too_many_values', candidates: [{ keys: ['b'] }, { keys: ['a'] }] }]);
    await joinKeys(app.store, app.contactRecord(), ['a', 'b']);
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key: 'a', name: 'B', phone: '1' }]);
    expect(await duplicates(app)).toEqual([]);
  });

  test('review keeps writing both records and lists them, until they are joined', async () => {
    const app = await startPeople(type, match());
    expect((await twins(app)).status).toBe('succeeded');
    await app.person(4, 'a', { name: 'A2' });
    expect(byKey(app)).toMatchObject([{ key: 'a', name: 'A2', phone: '1' }, { key: 'b', name: 'B2' }]);
    expect(await duplicates(app)).toMatchObject([{ reason: 'two_records' }]);
    await joinKeys(app.store, app.contactRecord(), ['a', 'b']);
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key: 'a', email: ANN, name: 'A2', phone: '1' }]);
    expect(app.dealsOf(app.contacts()[0].id)).toEqual(['da', 'db']);
    expect(await duplicates(app)).toEqual([]);
  });

  test('duplicates: merge makes one record of the two, with the deals of both', async () => {
    const app = await startPeople(type, match({ duplicates: 'merge' }));
    await twins(app);
    expect(app.contacts()).toEqual([{ id, key: 'a', email: ANN, name: 'B2', phone: '1' }]);
    expect(app.dealsOf(app.contacts()[0].id)).toEqual(['da', 'db']);
  });

  test.each(['a', 'b'])('splitting %s off gives each key a record and its own deals, for good', async (key) => {
    const app = await startPeople(type, match({ by: ['phone'] }));
    await app.person(1, 'a', { phone: '555', name: 'A' });
    await app.person(2, 'b', { phone: '555', name: 'B', email: NEW });
    await app.deal(2, 'db', 'b');
    const [{ id: first }] = app.contacts();
    expect(await splitKeys(app.store, app.contactRecord(), [key])).toEqual([key]);
    await app.drain();
    await app.person(3, 'b', { phone: '555', name: 'B2' });
    await app.drain();
    const [a, b] = byKey(app);
    expect(byKey(app)).toEqual([{ id: first, key: 'a', phone: '555', name: 'A' }, { id, key: 'b', phone: '555', name: 'B2', email: NEW }]);
    expect([app.dealsOf(a.id), app.dealsOf(b.id)]).toEqual([[], ['db']]);
  });

  test('adding match takes in the records that are stored, and undoes no correction', async () => {
    const app = await startPeople(type);
    await app.person(1, 'a', { phone: '555', name: 'A' });
    await app.person(2, 'b', { phone: '555', name: 'B' });
    await app.person(2, 'c', { phone: '777', name: 'Smyth' });
    app.edit(byKey(app)[2].id, { name: 'Smith' });
    app.setRules(match({ by: ['phone'], duplicates: 'merge' }));
    await until(() => app.contacts().length === 2);
    await app.drain();
    expect(byKey(app)).toMatchObject([{ key: 'a', name: 'B' }, { key: 'c', name: 'Smith' }]);
  });
});

test('a known key costs no look-up, and a hundred new ones cost two between them', async () => {
  const app = await startPeople('hubspot', match(), { settings: { batch: { window: '1s' } } });
  const writer = app.writers.get('crm');
  const write = (second) =>
    Promise.all(
      Array.from({ length: 100 }, (_, n) => {
        const stamp = { event: `e${n}-${second}`, source: 'app', version: `${second}`, time: `${second}` };
        const changes = [{ stamp, delete: false, fields: { email: `p${n}@example.com`, phone: `${second}` } }];
        return writer.write(app.contactRecord(), `k${n}`, { changes, idempotencyKey: stamp.event });
      }),
    );
  await write(1);
  await write(2);
  expect(app.double.calls.map(({ path }) => path.split('/').at(-1))).toEqual(['read', 'read', 'upsert', 'update']);
});

test("a HubSpot contact's secondary address finds it, and never replaces the primary", async () => {
  const app = await startPeople('hubspot', match());
  const ann = app.seed({ email: ANN, name: 'Typed', hs_additional_emails: 'second@example.com' });
  await Promise.all([app.person(1, 'a', { email: ANN }), app.person(2, 'b', { email: 'second@example.com', phone: '2' })]);
  app.edit(ann, { hs_additional_emails: 'second@example.com;third@example.com' });
  await app.person(3, 'a', { email: 'third@example.com' });
  await app.drain();
  expect(app.contacts()).toEqual([{ id: ann, key: 'a', email: ANN, name: 'Typed', phone: '2' }]);
});

test('match values are stored only hashed, apart from the rows that encryption covers', async () => {
  const app = await startPeople('sql', match());
  await app.person(1, 'a', { email: ANN });
  const stored = await app.store.db.selectFrom('hw_matches').selectAll().execute();
  expect(stored).toEqual([{ value_id: expect.stringMatching(/^[\da-f]{64}$/), record_id: expect.stringMatching(/^[\da-f]{64}$/) }]);
});
