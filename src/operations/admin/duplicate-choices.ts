import type { Candidate, Duplicate } from '../duplicates/list.js';

/** The ways to resolve a duplicate, which the console offers as buttons and the CLI as commands. */

export interface Choice {
  action: 'join' | 'split';
  /** `choose` takes a record of the destination as it is, and merges nothing. */
  kind: 'merge' | 'choose' | 'apart';
  keys: string[];
  crm_ids: string[];
  /** Absent when it is about all of them. */
  candidate?: Candidate;
}

export const DUPLICATE_REASONS: Record<Duplicate['reason'], string> = {
  two_records:
    'These keys turned out to be one, but each already had a record in the destination. All are still written.',
  ambiguous:
    'Several records in the destination fit. Nothing is written until you choose; its events then replay by themselves.',
  also_in_destination: 'It has a record in the destination, and another record there has one of its match values.',
  too_many_values:
    'It shares a value with another record, but together they would have more values than "maxValues" allows. The value may be a shared address.',
};

export const MERGE_WARNING =
  'Where that leaves several records in the destination, they are merged there. A merge cannot be undone.';

export function choicesFor({ reason, key, candidates }: Duplicate): Choice[] {
  const [own, ...others] = candidates;
  const joins = others.map(
    (candidate): Choice => ({
      action: 'join',
      kind: reason === 'ambiguous' && candidate.keys.length === 0 ? 'choose' : 'merge',
      keys: [key, ...candidate.keys.slice(0, 1)],
      crm_ids: candidate.keys.length === 0 && candidate.crm_id !== null ? [candidate.crm_id] : [],
      candidate,
    }),
  );
  const apart = (keys: string[], candidate?: Candidate): Choice => ({
    action: 'split',
    kind: 'apart',
    keys,
    crm_ids: [],
    candidate,
  });
  if (reason !== 'two_records') return [...joins, apart(own?.keys ?? [key])];
  return [...joins, ...others.filter(({ keys }) => keys.length > 0).map((one) => apart(one.keys, one))];
}
