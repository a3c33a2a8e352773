import { availableParallelism } from 'node:os';
import type { BigBodyLimits } from './limits.js';
import { ThreadPool } from './pool.js';

/** The threads for big bodies. There are two pools, so that no acknowledgement waits for a mapping. */
export interface BodyThreads {
  reading: ThreadPool;
  mapping: ThreadPool;
  limits: BigBodyLimits;
}

export function bodyThreads(limits: BigBodyLimits, entry = new URL('./thread.js', import.meta.url)): BodyThreads {
  const size = availableParallelism() < 4 ? 1 : 2;
  return { reading: new ThreadPool(size, entry, limits), mapping: new ThreadPool(size, entry, limits), limits };
}

/** A buffer arrives from another thread as plain bytes. */
export const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
