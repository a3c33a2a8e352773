import { setTimeout as sleep } from 'node:timers/promises';
import type { CustomSlotSupplier, SlotPermit, SlotReserveContext, WorkflowSlotInfo } from '@temporalio/worker';

const LOOK_EVERY_MS = 20;
/** Each poller still takes an event this often, so that a burst which never ends does not stop all work. */
const LONGEST_HOLD_MS = 1000;

/** A fixed number of slots for workflow tasks. While `shouldYield` holds, new events are left in their queue. */
export class TaskSlots implements CustomSlotSupplier<WorkflowSlotInfo> {
  readonly type = 'custom';
  private used = 0;

  constructor(
    private readonly size: number,
    private readonly shouldYield: () => boolean,
  ) {}

  async reserveSlot({ isSticky }: SlotReserveContext, signal: AbortSignal): Promise<SlotPermit> {
    // A sticky task is for an event that is already under way, and times out if it is left waiting.
    const holdUntilMs = isSticky ? 0 : Date.now() + LONGEST_HOLD_MS;
    for (;;) {
      const permit = Date.now() < holdUntilMs && this.shouldYield() ? null : this.tryReserveSlot();
      if (permit) return permit;
      await sleep(LOOK_EVERY_MS, undefined, { signal }).catch(() => signal.throwIfAborted());
    }
  }

  tryReserveSlot(): SlotPermit | null {
    if (this.used >= this.size) return null;
    this.used++;
    return {};
  }

  markSlotUsed(): void {}

  releaseSlot(): void {
    this.used--;
  }
}
