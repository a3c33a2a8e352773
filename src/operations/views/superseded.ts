import type { Visibility } from '../../pipeline/runs/visibility.js';
import { closedAtOffset, countMarks, type MarkFilter } from '../../store/runs.js';
import type { Sql } from '../../store/schema.js';
import { closedIn } from './visibility.js';

/** Listing this many runs costs less than narrowing down further. */
const FEW = 200;

/**
 * A bulk replay leaves a long stretch of superseded runs in every listing. This finds its far end by counting: all
 * runs of `query` that closed from the returned time up to `marked.beforeMs` are superseded.
 */
export async function endOfStretch(
  visibility: Visibility,
  sql: Sql,
  query: string,
  marked: MarkFilter,
): Promise<number | undefined> {
  let endMs: number | undefined;
  let [least, most] = [0, await countMarks(sql, marked)];
  for (let length = most; most - least > FEW; length = Math.ceil((least + most) / 2)) {
    const span = { fromMs: await closedAtOffset(sql, marked, length - 1), beforeMs: marked.beforeMs };
    const isUnbroken =
      (await visibility.count(closedIn(query, span))) === (await countMarks(sql, { ...marked, ...span }));
    if (isUnbroken) [least, endMs] = [length, span.fromMs];
    else most = length;
  }
  return endMs;
}
