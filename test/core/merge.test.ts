import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fold } from '../../src/core/records/fold.js';
import { erase, merge } from '../../src/core/records/merge.js';
import { isDisputed } from '../../src/core/records/standing.js';
import { EMPTY_STATE, view } from '../../src/core/records/state.js';
import { stripeTieHints } from '../../src/providers/stripe/ties.js';
import { arrivalOf, expectedFields, happening, history, permutations } from '../support/changes.js';
import { stripeEvent } from '../support/deliveries.js';

const change = ({ source = 'left', id, second, version = second, deleted = false, fields = {}, hints }) => ({
  stamp: { event: `${source}:${id}`, source, version: String(version), time: String(second), hints },
  delete: deleted,
  fields,
});
const merged = (events) => events.map(change).reduce(merge, EMPTY_STATE);
const withArrival = (events) => fc.tuple(fc.constant(events), arrivalOf(events));
const values = fc.constantFrom(null, 0, false, '', 'x', 'y', 7);

test('any creates, updates and deletes from two sources, in any order and with any repeats, give the expected record', () => {
  fc.assert(
    fc.property(history(happening(values), 9).chain(withArrival), ([events, arrival]) => {
      const { existence, fields } = view(merged(arrival));
      expect(existence === 'alive' ? fields : undefined).toEqual(expectedFields(events));
    }),
    { seed: 4, numRuns: 2000 },
  );
});

test('the whole state is independent of arrival, also with versions, contradictory hints and very many ties', () => {
  const digests = fc.dictionary(fc.constantFrom('p', 'q'), fc.constantFrom('1', '2', '3'), { noNullPrototype: true });
  const hints = fc.record({
    phase: fc.integer({ min: -1, max: 1 }),
    stage: fc.nat(1),
    after: digests,
    before: digests,
  });
  const hinted = fc
    .tuple(happening(values), fc.nat(1), fc.option(hints, { nil: undefined }))
    .map(([event, version, hints]) => ({
      ...event,
      second: 1,
      deleted: event.deleted && version === 0,
      version,
      hints,
    }));
  const many = fc
    .array(hinted, { minLength: 1, maxLength: 70, size: 'max' })
    .map((all) => all.map((one, id) => ({ ...one, id })));
  fc.assert(
    fc.property(many.chain(withArrival), ([events, arrival]) => {
      expect(merged(arrival)).toEqual(merged(events));
    }),
    { seed: 5, numRuns: 200 },
  );
});

test('a version outranks the event time', () => {
  for (const order of permutations([
    { id: 1, version: 10, second: 1, fields: { a: 'newer' } },
    { id: 2, version: 9, second: 2, fields: { a: 'older' } },
  ])) {
    expect(view(merged(order)).fields).toEqual({ a: 'newer' });
  }
});

test('a delete keeps none of the values', () => {
  const state = merged([
    { id: 1, second: 1, fields: { a: 'personal' } },
    { id: 2, second: 2, deleted: true },
  ]);
  expect(JSON.stringify(state)).not.toContain('personal');
});

test('fields may be named like members of every object', () => {
  const fields = JSON.parse('{"__proto__":1,"constructor":2}');
  expect(Object.entries(view(merged([{ id: 1, second: 1, fields }])).fields)).toEqual([
    ['__proto__', 1],
    ['constructor', 2],
  ]);
});

test('each change is told apart as applied, stale or unchanged, and a rerun stays applied', () => {
  const events = [
    { id: 1, second: 2, fields: { a: 1 } },
    { id: 2, second: 1, fields: { a: 2 } },
    { id: 3, second: 3, fields: { a: 1 } },
    { id: 4, second: 4, fields: { a: 5 } },
    { id: 4, second: 4, fields: { a: 5 } },
  ];
  const { verdicts } = fold(
    EMPTY_STATE,
    events.map((event) => ({ changes: [change(event)] })),
  );
  expect(verdicts).toEqual(['applied', 'stale', 'unchanged', 'applied', 'applied']);
});

describe('Stripe events of one second, with keys that sort against their true order', () => {
  const asEvents = (steps) =>
    steps.map(([type, object, previous], index) => ({
      id: 9 - index,
      second: 1,
      fields: { value: JSON.stringify(object) },
      hints: stripeTieHints(JSON.parse(JSON.stringify(stripeEvent(type, object, { previous })))),
    }));
  const invoice = (status) => ({ object: 'invoice', status });
  const subscription = (status) => ({ object: 'subscription', status });

  test.each([
    [
      'status order',
      [
        ['invoice.finalized', invoice('open')],
        ['invoice.paid', invoice('paid')],
      ],
    ],
    [
      'created before updated',
      [
        ['customer.created', { name: 'A' }],
        ['customer.updated', { name: 'B' }],
      ],
    ],
    [
      'a chain of previous_attributes',
      [
        ['customer.updated', { name: 'B' }, { name: 'A' }],
        ['customer.updated', { name: 'C' }, { name: 'B' }],
        ['customer.updated', { name: 'D' }, { name: 'C' }],
      ],
    ],
    [
      'previous_attributes of nested and absent values',
      [
        ['customer.updated', { name: null, metadata: { a: '1' } }, { metadata: { a: null } }],
        ['customer.updated', { name: 'N', metadata: { a: '1', b: '2' } }, { name: null, metadata: { b: null } }],
      ],
    ],
    [
      'a status that moves back',
      [
        ['customer.subscription.updated', subscription('past_due'), { status: 'trialing' }],
        ['customer.subscription.updated', subscription('active'), { status: 'past_due' }],
      ],
    ],
  ])('are ordered by %s', (_name, steps) => {
    const events = asEvents(steps);
    for (const order of permutations(events)) {
      expect(view(merged(order)).fields).toEqual(events.at(-1).fields);
      expect(isDisputed(merged(order), change(order.at(-1)))).toBe(false);
    }
  });

  test('are disputed when a value flips and flips back', () => {
    const events = asEvents([
      ['customer.updated', { name: 'B' }, { name: 'A' }],
      ['customer.updated', { name: 'A' }, { name: 'B' }],
    ]);
    expect(isDisputed(merged(events), change(events[0]))).toBe(true);
  });
});

test('after an erasure only what happened later is taken, whatever its version and whether or not the record was known', () => {
  for (const before of [[], [{ id: 1, version: 5, second: 1, fields: { a: 'personal' } }]]) {
    const then = (event) =>
      view(merge(erase(merged(before), 10n), change({ id: 2, version: 6, fields: { a: 'x' }, ...event }))).fields;
    expect([then({ second: 9 }), then({ second: 11 })]).toEqual([{}, { a: 'x' }]);
  }
});
