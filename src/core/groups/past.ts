import { merge } from '../records/merge.js';
import { type RecordRow, withData } from '../records/row.js';
import { EMPTY_STATE, type RecordView } from '../records/state.js';
import { viewOfAll } from './view.js';

/** The record as it was at `time`, and after each later change, had its events come in their true order. */
export function* viewsSince(rows: RecordRow[], time: bigint): Generator<RecordView> {
  const changes = rows.flatMap((row, index) => (row.data.state.past ?? []).map((change) => ({ change, index })));
  const later = changes.map(({ change }) => BigInt(change.stamp.time)).filter((moment) => moment > time);
  const states = rows.map(() => EMPTY_STATE);
  let rest = changes;
  for (const moment of [time, ...new Set(later)].sort((a, b) => Number(a - b))) {
    const isDue = ({ change }: (typeof changes)[number]): boolean => BigInt(change.stamp.time) <= moment;
    for (const { change, index } of rest.filter(isDue)) states[index] = merge(states[index] ?? EMPTY_STATE, change);
    rest = rest.filter((one) => !isDue(one));
    const view = viewOfAll(rows.map((row, index) => withData(row, { state: states[index] })));
    if (view.existence === 'alive') yield view;
  }
}
