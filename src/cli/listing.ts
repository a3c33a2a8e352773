import type { Command } from 'commander';
import type { Page } from '../operations/views/event-directory.js';
import type { EventView } from '../operations/views/event-view.js';
import { AdminClient } from './admin-client.js';
import type { AdminCommandOptions } from './admin-command.js';
import { notBlank, wholeNumber } from './options.js';
import { plural, show, table } from './output.js';

export interface ListOptions extends AdminCommandOptions {
  source?: string;
  type?: string;
  category?: string;
  limit?: number;
  cursor?: string;
}

interface Listing {
  path: string;
  /** Filters beside those of `ListOptions`. */
  query: Record<string, string | undefined>;
  noun: string;
  columns: Record<string, (event: EventView) => string>;
}

export function withFilters(command: Command): Command {
  return command
    .option('--source <name>', 'only from this source', notBlank)
    .option('--type <type>', 'only of this event type', notBlank)
    .option('--category <category>', 'only with this error category', notBlank);
}

export function withPaging(command: Command): Command {
  return command
    .option('--limit <n>', 'how many to show (default: 50)', wholeNumber(1, 1000))
    .option('--cursor <cursor>', 'go on where an earlier list ended');
}

export async function showPage(options: ListOptions, { path, query, noun, columns }: Listing): Promise<void> {
  const { source, type, category, limit, cursor } = options;
  const search = queryOf({ source, type, category, limit, cursor, ...query });
  const page = await new AdminClient(options).call<Page<EventView>>('GET', `${path}?${search}`);
  show(options, page, ({ items, total, next }) => {
    if (items.length === 0) return `No ${noun}s.`;
    const rows = items.map((event) => Object.values(columns).map((cell) => cell(event)));
    return `${table([Object.keys(columns), ...rows])}\n\n${items.length} of ${plural(total, noun)}.${moreAt(next)}`;
  });
}

export const toSeconds = (time: string): string => time.replace(/\.\d+Z$/, 'Z');

export const moreAt = (next: string | null): string => (next === null ? '' : ` For more, add --cursor ${next}`);

export function queryOf(values: Record<string, string | number | undefined>): URLSearchParams {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(values)) if (value !== undefined) search.set(name, String(value));
  return search;
}
