import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `look` gives something truthy. */
export async function until(look, describe = () => 'the condition never held', timeoutMs = 60_000) {
  const deadline = Date.now() + timeoutMs;
  for (let waitMs = 20; ; waitMs = Math.min(waitMs * 1.5, 300)) {
    const found = await look();
    if (found) return found;
    if (Date.now() > deadline) throw new Error(describe());
    await sleep(waitMs);
  }
}

/** A promise that the test resolves when it chooses. */
export function latch() {
  const made = {};
  made.promise = new Promise((resolve) => {
    made.resolve = resolve;
  });
  return made;
}
