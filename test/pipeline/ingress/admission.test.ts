import { expect, test } from 'vitest';
import { Admission } from '../../../src/pipeline/ingress/admission.js';

const enterMany = (admission, count, nowMs) =>
  Array.from({ length: count }, () => admission.enter(nowMs)).filter(Boolean);

test('a burst is let in, a queue that has grown slow is kept short, and the limit lifts when the pressure ends', () => {
  const admission = new Admission();
  const burst = enterMany(admission, 300, 0);
  expect(burst).toHaveLength(256);
  for (const leave of burst.slice(100)) leave();
  expect(admission.enter(1500)).toBeUndefined();

  for (const leave of burst.slice(0, 100)) leave();
  const congested = enterMany(admission, 300, 2000);
  expect(congested).toHaveLength(48);
  for (const leave of congested) leave();
  expect(enterMany(admission, 300, 6000)).toHaveLength(256);
});

test('copies of one event take one place, and a big body that takes its time is no sign of congestion', () => {
  const admission = new Admission();
  const copies = Array.from({ length: 300 }, (_, n) => admission.enter(n * 10, 'twin'));
  expect(copies).not.toContain(undefined);
  expect(admission.hasRoom(3000)).toBe(true);
  for (const leave of copies) leave();

  admission.enter(3000, 'big', 10_000);
  expect(enterMany(admission, 300, 5000)).toHaveLength(255);
});
