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

  for (const leave of burst) leave();
  const congested = enterMany(admission, 300, 2000);
  expect(congested).toHaveLength(48);
  for (const leave of congested) leave();
  expect(enterMany(admission, 300, 6000)).toHaveLength(256);
});
