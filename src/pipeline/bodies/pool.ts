import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { codeOf } from '../../base/errors.js';
import { Refusal } from '../../base/http/refusal.js';
import type { BigBodyLimits } from './limits.js';
import type { Call, Result, Tasks } from './thread.js';

/** An idle thread is ended after this long, which gives its memory back. */
const IDLE_MS = 5000;

/** A task that used up its thread's memory or time. The message completes "it ...". */
export class Exhausted extends Error {}

/** A thread that starts at its first task, and again after a task has ended it. One task at a time. */
export class Thread {
  private worker: Worker | undefined;
  private idle: NodeJS.Timeout | undefined;

  constructor(
    private readonly entry: URL,
    private readonly limits: BigBodyLimits,
  ) {}

  async run<Name extends keyof Tasks>(
    timeoutMs: number,
    name: Name,
    ...args: Parameters<Tasks[Name]>
  ): Promise<Awaited<ReturnType<Tasks[Name]>>> {
    const worker = this.started();
    const ended = new AbortController();
    const timer = setTimeout(() => ended.abort(), timeoutMs);
    let result: Result;
    try {
      worker.postMessage({ name, args } satisfies Call);
      [result] = await once(worker, 'message', { signal: ended.signal });
    } catch (error) {
      await this.stop();
      if (ended.signal.aborted) throw new Exhausted(`ran for more than ${timeoutMs} ms`);
      throw codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY' ? new Exhausted('ran out of memory') : error;
    } finally {
      clearTimeout(timer);
    }
    if ('refusal' in result) throw new Refusal(...result.refusal);
    if ('error' in result) throw result.error;
    return result.value as Awaited<ReturnType<Tasks[Name]>>;
  }

  wake(): void {
    clearTimeout(this.idle);
  }

  rest(): void {
    // Otherwise the thread would hold on to the last body.
    this.worker?.postMessage('forget' satisfies Call);
    this.idle = setTimeout(() => void this.stop(), IDLE_MS).unref();
  }

  private async stop(): Promise<void> {
    const { worker } = this;
    this.worker = undefined;
    await worker?.terminate();
  }

  private started(): Worker {
    if (this.worker) return this.worker;
    const worker = new Worker(this.entry, {
      workerData: this.limits,
      resourceLimits: { maxOldGenerationSizeMb: this.limits.heapMb },
    });
    worker.on('error', () => {
      if (this.worker === worker) this.worker = undefined;
    });
    worker.unref();
    this.worker = worker;
    return worker;
  }
}

/** Lends out whole threads in order of asking, because a parsed body stays in one thread for many tasks. */
export class ThreadPool {
  private readonly free: Thread[];
  private readonly waiting: ((thread: Thread) => void)[] = [];

  constructor(size: number, entry: URL, limits: BigBodyLimits) {
    this.free = Array.from({ length: size }, () => new Thread(entry, limits));
  }

  async take(): Promise<Thread> {
    const thread = this.free.pop();
    thread?.wake();
    return thread ?? new Promise((resolve) => this.waiting.push(resolve));
  }

  giveBack(thread: Thread): void {
    const next = this.waiting.shift();
    if (next) {
      next(thread);
    } else {
      thread.rest();
      this.free.push(thread);
    }
  }
}
