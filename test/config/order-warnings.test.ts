import { expect, test } from 'vitest';
import { configFrom } from '../support/config.js';

const warningsOn = (route) =>
  configFrom({
    sources: { app: { provider: 'generic', secrets: ['x'] } },
    destinations: { crm: { type: 'sql', url: 'sqlite:crm.db' } },
    records: Object.fromEntries(
      ['order', 'person'].map((name) => [name, { destination: 'crm', object: name, keyField: 'id' }]),
    ),
    routes: [{ source: 'app', events: ['*'], record: 'order', key: 'body.id', ...route }],
  }).warnings;

test.each([
  [{ fields: { at: 'body.at ? body.at : $now()' } }, /fields\.at.*calls \$now/],
  [{ key: '$string($random())' }, /key.*calls \$random/],
  [{ fields: { n: '$record("order", body.id).n + 1' } }, /reads the order that it writes/],
  [{ when: 'body.lines[$record("person", id).vip]' }, /when.*reads person, which may not have arrived/],
])('%j is warned of', (route, warning) => {
  expect(warningsOn(route)).toEqual([expect.stringMatching(warning)]);
});

test('text that only looks like a call, and a parent that is waited for, are not', () => {
  const fields = { note: '"$now()"', tier: '$record("person", body.person).tier' };
  expect(warningsOn({ fields, parent: { record: 'person', key: 'body.person' } })).toEqual([]);
});
