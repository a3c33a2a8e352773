import type { Erasure, ErasureRound } from '../src/core/jobs/erasure.js';
import type { Eraser } from '../src/pipeline/privacy/eraser.js';
import { heartbeating } from './heartbeat.js';

export interface EraseActivities {
  eraseEvents(erasure: Erasure): Promise<ErasureRound>;
  eraseValues(erasure: Erasure): Promise<void>;
}

export function createEraseActivities(eraser: Eraser): EraseActivities {
  return {
    eraseEvents: (erasure) => heartbeating(eraser.eraseEvents(erasure)),
    eraseValues: (erasure) => heartbeating(eraser.eraseValues(erasure)),
  };
}
