import { expect, onTestFinished, test } from 'vitest';
import { auditEvents } from '../../chaos/audit.js';
import { differences } from '../../chaos/oracle/differences.js';
import { expectedCrm } from '../../chaos/oracle/expected.js';
import { fromApp, SOURCES } from '../support/deliveries.js';
import { SQLITE_CRM, startHookwell, until } from '../support/hookwell.js';

function kindsFound(expected, contents) {
  const actual = new Map(Object.entries(contents).filter(([, held]) => held));
  return Object.entries(differences(expected, actual)).flatMap(([kind, lines]) => lines.map(() => kind));
}

const record = (fields = {}, links = []) => ({ object: 'deals', fields, links });
const EXPECTED = expectedCrm([
  { object: 'deals', key: 'parent', fields: { name: 'new' } },
  { object: 'deals', key: 'child', fields: {}, parent: 'parent' },
  { object: 'deals', key: 'gone', deleted: true },
  { object: 'deals', key: 'first', fields: {}, once: 'order' },
  { object: 'deals', key: 'second', fields: {}, once: 'order' },
]);
const RIGHT = { parent: record({ name: 'new' }, ['child']), child: record({}, ['parent']), first: record() };

test.each([
  ['nothing in the right CRM', {}, []],
  ['a missing record as lost', { child: undefined }, ['lost']],
  ['an unused business key as lost', { first: undefined }, ['lost']],
  ['a business key used twice as duplicated', { second: record() }, ['duplicated']],
  ['a record that nobody asked for as duplicated', { extra: record() }, ['duplicated']],
  ['an old value as stale', { parent: record({ name: 'old' }, ['child']) }, ['stale']],
  ['a missing link as stale', { child: record() }, ['stale']],
  ['a deleted record that is there as stale', { gone: record() }, ['stale']],
])('the oracle counts %s', (_name, change, kinds) => {
  expect(kindsFound(EXPECTED, { ...RIGHT, ...change })).toEqual(kinds);
});

const contact = (fields) => ({ object: 'contacts', fields, links: [] });
const PEOPLE = expectedCrm(
  [
    { key: 'a', fields: { email: 'ann@x', firstname: 'A', lastname: 'Given', phone: null } },
    { key: 'b', fields: { email: 'ann@x', firstname: 'B' } },
    { key: 'b', fields: { email: 'new@x', firstname: null } },
    { key: 'c', fields: { email: 'cy@x', phone: '2' } },
    { key: 'c', deleted: true },
    { key: 'd', fields: { email: 'di@x' } },
    { key: 'd', deleted: true },
  ]
    .map((fact, atMs) => ({ object: 'contacts', atMs, ...fact }))
    .concat({ object: 'deals', key: 'order', fields: {}, parent: 'b' }),
  [
    { email: 'ann@x', lastname: 'Typed', phone: '1', company: 'Acme' },
    { email: 'cy@x', phone: '3' },
    { email: 'stranger@x' },
  ],
);
const ann = (change) =>
  contact({ email: 'new@x', firstname: 'A', lastname: 'Typed', phone: '1', company: 'Acme', ...change });
const RIGHT_PEOPLE = {
  a: ann(),
  '#1': contact({ email: 'cy@x', phone: '3' }),
  '#2': contact({ email: 'stranger@x' }),
  order: record({}, ['a']),
};
const CURATED = 'curated values lost';

test.each([
  ['nothing in the right CRM', {}, []],
  ['nothing for what a deleted key left on a kept contact', { '#1': contact({ email: 'cy@x', phone: '2' }) }, []],
  ['a contact for each key as duplicated', { b: contact({}) }, ['duplicated people']],
  ['a contact that was not adopted as duplicated', { '#3': contact({ email: 'ann@x' }) }, ['duplicated people']],
  ['an overwritten fill field as curated and lost', { a: ann({ lastname: 'Given' }) }, [CURATED]],
  ['a field that a null cleared as curated and lost', { a: ann({ phone: undefined }) }, [CURATED]],
  ['a cleared unmapped field as curated and lost', { a: ann({ company: undefined }) }, [CURATED]],
  ['a field that a delete cleared as curated and lost', { '#1': contact({ email: 'cy@x' }) }, [CURATED]],
  ['each value of a deleted adopted contact as lost', { '#1': undefined }, [CURATED, CURATED]],
  ['a missing stranger as curated and lost', { '#2': undefined }, [CURATED]],
  ['an old address as stale', { a: ann({ email: 'ann@x' }) }, ['stale']],
  ['the younger key as stale', { a: undefined, b: ann(), order: record({}, ['b']) }, ['stale']],
  ['a key on a kept contact as stale', { '#1': undefined, c: RIGHT_PEOPLE['#1'] }, ['stale']],
  ['a deleted person who is there as stale', { d: contact({ email: 'di@x' }) }, ['stale']],
  ['a missing link through a second key as stale', { order: record() }, ['stale']],
])('among people, the oracle counts %s', (_name, change, kinds) => {
  expect(kindsFound(PEOPLE, { ...RIGHT_PEOPLE, ...change })).toEqual(kinds);
});

test('the oracle counts a removed line that is there, and a wrong total, as stale', () => {
  const order = (...keys) => ({
    object: 'deals',
    key: 'o',
    fields: { amount: '1.50' },
    parent: 'a',
    lines: keys.map((key) => ({ key, quantity: 2 })),
  });
  const facts = [{ object: 'contacts', key: 'a', fields: { email: 'a@x' } }, order('x', 'y'), order('x')];
  const expected = expectedCrm(facts, [], { hasTotals: true });
  const line = { object: 'lines', fields: { quantity: '2' }, links: ['o'] };
  const right = {
    a: contact({ email: 'a@x', spent: '1.50', orders: '1' }),
    o: record({ amount: '1.50', items: '2' }, ['a', 'x']),
    x: line,
  };
  expect(kindsFound(expected, right)).toEqual([]);
  expect(kindsFound(expected, { ...right, y: line })).toEqual(['stale']);
  expect(kindsFound(expected, { ...right, a: contact({ email: 'a@x', spent: '3.00', orders: '1' }) })).toEqual([
    'stale',
  ]);
});

test('the audit finds events that Temporal lacks, ran twice or did not finish', async () => {
  const app = await startHookwell({
    sources: SOURCES,
    destinations: { crm: SQLITE_CRM },
    records: { thing: { destination: 'crm', object: 'things', keyField: 'id' } },
    routes: [{ source: 'app', events: ['*'], record: 'thing', key: 'body.id', fields: { id2: 'body.id' } }],
  });
  onTestFinished(app.stop);
  await app.deliver('app', fromApp({ type: 'thing', id: 1 }, { key: 'fine' }));
  await app.deliver('app', fromApp({ type: 'thing', id: 2 }, { key: 'twice' }));
  await app.deliver('app', fromApp({ type: 'thing' }, { key: 'failed' }));
  await app.temporal('workflow', 'reset', '-w', 'app:twice', '--type', 'FirstWorkflowTask', '--reason', 'again');
  await until(async () => (await app.client.workflow.count("ExecutionStatus = 'Completed'")).count === 3);

  const keys = new Map(['fine', 'twice', 'failed', 'never'].map((id) => [id, [`app:${id}`]]));
  expect(await auditEvents(app.client, keys)).toEqual({
    lost: ['app:never was acknowledged, and Temporal does not have it'],
    duplicated: ['twice ran more than once'],
    stuck: ['app:failed is a dead letter'],
    running: 0,
  });
});
