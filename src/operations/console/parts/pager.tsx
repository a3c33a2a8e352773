import type { Page } from '../../views/event-directory.js';
import { type Query, withQuery } from '../lib/address.js';
import { number } from '../lib/words.js';

interface Props {
  base: string;
  query: Query;
  page: Page<unknown>;
  labels?: [first: string, next: string];
}

export function Pager({ base, query, page, labels: [first, next] = ['Newest', 'Older'] }: Props) {
  if (page.items.length === 0 && !query.cursor) return null;
  return (
    <nav class="row end" aria-label="Paging">
      <span class="muted">
        Showing {number(page.items.length)} of {number(page.total)}
      </span>
      {query.cursor && (
        <a class="button" href={`#${withQuery(base, { ...query, cursor: undefined })}`}>
          {first}
        </a>
      )}
      {page.next && (
        <a class="button" href={`#${withQuery(base, { ...query, cursor: page.next })}`}>
          {next}
        </a>
      )}
    </nav>
  );
}
