import { expect, test } from 'vitest';
import { admit, leave, newGate, obstacle, recordOutcome } from '../../../src/core/writes/gate.js';
import { Queue } from '../../../src/pipeline/writer/queue.js';

/** The rules that depend on time, with the clock as an argument. */

const POLICY = { concurrency: 4, circuit: { failures: 10, probeEveryMs: 30_000 } };
const OUTAGE = { errors: [{ kind: 'transient', details: { category: 'timeout' } }], events: 1, lastAttempt: false };
const SUCCESS = { ...OUTAGE, errors: [undefined] };

test('the circuit opens at the tenth failure in a row, lets one probe through at a time for a day, and closes', () => {
  const gate = newGate();
  for (const write of [...Array(9).fill(OUTAGE), SUCCESS, ...Array(9).fill(OUTAGE)])
    recordOutcome(gate, POLICY, write, 0);
  expect(obstacle(gate, POLICY, 0)).toBeUndefined();
  recordOutcome(gate, POLICY, OUTAGE, 0);

  let probes = 0;
  for (let now = 0; now <= 86_400_000; now += 10_000) {
    for (const lease of ['first', 'second']) if (admit(gate, POLICY, lease, now, now + 15_000).kind === 'go') probes++;
  }
  expect(probes).toBe(2880);
  recordOutcome(gate, POLICY, SUCCESS, 86_400_000);
  expect(obstacle(gate, POLICY, 86_400_000)).toBeUndefined();
});

test('a call counts against the budget until a whole window after it ended', () => {
  const policy = { ...POLICY, rateLimit: { requests: 1, perMs: 10_000 } };
  const gate = newGate();
  admit(gate, policy, 'slow', 0, 15_000);
  leave(gate, policy, 'slow', 4000);
  expect(admit(gate, policy, 'next', 13_000, 30_000)).toEqual({ kind: 'wait', ms: 1000 });
  expect(admit(gate, policy, 'next', 14_000, 30_000)).toEqual({ kind: 'go' });
});

test('a lone change goes at once, changes under load linger, and a full batch does not', () => {
  const queue = new Queue({}, 3, 500, 500);
  const add = (...keys) => keys.map((key) => queue.add(key, { foldLimit: 1, changes: [] }));
  add('a');
  expect(queue.readyAtMs()).toBe(0);
  queue.take(1000);
  add('b', 'c');
  expect(queue.readyAtMs()).toBe(1500);
  add('d');
  expect(queue.readyAtMs()).toBe(0);
});

test("live changes go ahead of an import's", () => {
  const queue = new Queue({}, 2, 500, 500);
  for (const key of ['old', 'older', 'live'])
    queue.add(key, { foldLimit: 1, changes: [{ stamp: { isImported: key !== 'live' } }] });
  expect(queue.take(0).map(({ key }) => key)).toEqual(['live', 'old']);
});
