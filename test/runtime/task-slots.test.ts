import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { TaskSlots } from '../../src/runtime/task-slots.js';

const [NEW, STICKY] = [{ isSticky: false }, { isSticky: true }];
const never = new AbortController().signal;
const isWaiting = (reservation) => Promise.race([reservation.then(() => false), sleep(60, true)]);

afterEach(() => vi.useRealTimers());

test('a slot is given out only while one is free', async () => {
  const slots = new TaskSlots(1, () => false);
  expect(slots.tryReserveSlot()).toBeTruthy();
  expect(slots.tryReserveSlot()).toBeNull();
  const second = slots.reserveSlot(STICKY, never);
  expect(await isWaiting(second)).toBe(true);
  slots.releaseSlot();
  expect(await second).toBeTruthy();
});

test('in a burst a new event waits for its end, and one that is under way does not', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  let burst = true;
  const slots = new TaskSlots(5, () => burst);
  const fresh = slots.reserveSlot(NEW, never);
  expect(await slots.reserveSlot(STICKY, never)).toBeTruthy();
  expect(await isWaiting(fresh)).toBe(true);
  burst = false;
  expect(await fresh).toBeTruthy();
});

test('a burst that never ends still lets events through', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const fresh = new TaskSlots(5, () => true).reserveSlot(NEW, never);
  vi.advanceTimersByTime(1000);
  expect(await fresh).toBeTruthy();
});

test('a reservation that is called off takes no slot', async () => {
  const slots = new TaskSlots(1, () => true);
  const stop = new AbortController();
  const fresh = slots.reserveSlot(NEW, stop.signal);
  stop.abort(new Error('shutting down'));
  await expect(fresh).rejects.toThrow('shutting down');
  expect(slots.tryReserveSlot()).toBeTruthy();
});
