import { expect, test } from 'vitest';
import { Expression } from '../../../src/core/config/expression.js';
import { Scope } from '../../../src/core/mapping/scope.js';
import { readsBackAs } from '../../../src/core/records/loose-match.js';
import { planRun } from '../../../src/pipeline/reconcile/plan.js';
import { configFrom } from '../../support/config.js';
import { SOURCES } from '../../support/deliveries.js';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const NOW = 1000 * DAY;
const withReconcile = (reconcile, more = { apiKey: 'sk_test' }) =>
  configFrom({ sources: { stripe: { ...SOURCES.stripe, ...more, reconcile } } });
const config = withReconcile({});
const plan = (request, cursorMs) => planRun(config, config.sources.get('stripe'), request, cursorMs, NOW);

test.each([
  ['the first run looks back 3 days', {}, undefined, 3 * DAY, true],
  ['a later run overlaps the last by an hour', {}, NOW - 6 * HOUR, 7 * HOUR, true],
  ['a backfill that leaves a gap does not move the cursor', { sinceMs: NOW - HOUR }, NOW - DAY, HOUR, false],
  ['a run after 40 days lists what it can, and does not move the cursor', {}, NOW - 40 * DAY, 30 * DAY, false],
  [
    'a backfill of all that is remembered accepts that gap',
    { sinceMs: NOW - 30 * DAY - 50 },
    NOW - 40 * DAY,
    30 * DAY,
    true,
  ],
])('%s', (_name, request, cursorMs, spanMs, movesCursor) => {
  expect(plan(request, cursorMs)).toMatchObject({ window: { sinceMs: NOW - spanMs, untilMs: NOW }, movesCursor });
});

test("a run that starts beyond the provider's memory has to fail, and says what to do", () => {
  expect(plan({}, NOW - 40 * DAY).shortfall).toContain('hookwell reconcile stripe --since 30d');
  expect(plan({}, NOW - 29 * DAY).shortfall).toBeUndefined();
});

test('the Schedule is every 6 hours by default, and options that cannot work are refused', () => {
  expect(config.sources.get('stripe').reconcile.schedule).toEqual({ everyMs: 6 * HOUR });
  expect(() => withReconcile({}, {})).toThrow('sources.stripe.reconcile: this source needs apiKey');
  expect(() => withReconcile({ lookback: '31d' })).toThrow('reconcile.lookback: is longer than the 30d');
  expect(() => withReconcile({ cron: 'nightly' })).toThrow('reconcile.cron: must have five fields');
});

test.each([
  ['body.name', 'A'],
  ['body.note', null],
  ['body.first & " " & body.last', undefined],
  ['$count(body.line_items)', undefined],
  ['body.vip ? "yes" : "no"', undefined],
  ['body.address.(city & zip)', undefined],
  ['$money(body.total, body.currency)', undefined],
  ['body.address', { city: 'B' }],
])('on a polled body, %s gives %j', async (text, expected) => {
  const body = { name: 'A', note: null, total: 5, address: { city: 'B' } };
  expect(await new Scope({}, { body }, { isPartial: true }).fetchedValue('field', new Expression(text))).toEqual(
    expected,
  );
});

test.each([
  ['49.50', 49.5, true],
  [49.5, '49.500', true],
  ['007', '7', false],
  ['9007199254740993', '9007199254740992', false],
  [true, 1, true],
  [false, 'true', false],
  [0, null, false],
  [null, '', true],
  [null, 'x', false],
  [['b', 'a'], 'a;b', true],
  [{ a: 1 }, '{"a": 1}', true],
  ['2026-12-01T11:00:00.5+01:00', '2026-12-01T10:00:00.000+0000', true],
  ['A@example.com', 'a@example.com', true],
  ['Ada', 'ada', false],
])('%j read back as %j is a match: %s', (written, stored, matches) => {
  expect(readsBackAs(written, stored)).toBe(matches);
});
