/** What the erase workflow and its activity exchange. A stored format: add optional members only. */

export const ERASE_WORKFLOW = 'eraseWorkflow';

/** It names the record by its hash, since the key itself may be what has to go. */
export interface Erasure {
  record: string;
  id: string;
  destination: string;
  /** The event that asked for it, which is erased too. */
  requestedBy?: string;
  /** It is of several records. The store lists them under `id`, which is then no record's. */
  many?: true;
}

export interface ErasureRound {
  erased: number;
  /** Events that are still under way, and are or may be the record's. They are erased once they have ended, so that nothing is lost. */
  pending: number;
}

export const erasureId = (recordId: string): string => `erase-${recordId}`;
