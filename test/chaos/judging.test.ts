import { expect, onTestFinished, test } from 'vitest';
import { auditEvents } from '../../chaos/audit.js';
import { differences, expectedCrm } from '../../chaos/oracle.js';
import { fromApp, SOURCES } from '../support/deliveries.js';
import { SQLITE_CRM, startHookwell, until } from '../support/hookwell.js';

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
  const actual = new Map(Object.entries({ ...RIGHT, ...change }).filter(([, held]) => held));
  const found = Object.entries(differences(EXPECTED, actual)).flatMap(([kind, lines]) => lines.map(() => kind));
  expect(found).toEqual(kinds);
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
