import type { Config } from '../../core/config/config.js';
import { NOWHERE } from '../../destinations/none.js';
import { Writer, type WriterContext } from './writer.js';

/** By the name of the destination. */
export function openWriters(
  config: { current: Config },
  context: Omit<WriterContext, 'destination' | 'records'>,
): Map<string, Writer> {
  return new Map(
    [...config.current.destinations.values(), NOWHERE].map((destination) => [
      destination.name,
      new Writer({ ...context, destination, records: () => config.current.records }),
    ]),
  );
}
