import type { Page } from '../../views/event-directory.js';
import type { EventView } from '../../views/event-view.js';
import { type Place, withQuery } from '../lib/address.js';
import { useLive } from '../lib/api.js';
import { rerun } from '../lib/session.js';
import { reasonInWords, sentence } from '../lib/words.js';
import { Filters } from '../parts/filters.js';
import { Loaded, Screen } from '../parts/layout.js';
import { Pager } from '../parts/pager.js';
import { BulkRerunButtons, RerunProgress } from '../parts/rerun.js';
import { Table } from '../parts/table.js';
import { Ago, EventLink, RecordLink, StatusBadge } from '../parts/values.js';

export function EventsPage({ query }: Place) {
  const live = useLive<Page<EventView>>(withQuery('/events', { limit: '25', ...query }));
  const empty =
    Object.keys(query).length > 0
      ? 'No event matches. A search needs the whole key or ID.'
      : 'No events yet. They appear here as soon as a webhook arrives.';
  return (
    <Screen
      title="Events"
      intro="Every accepted webhook: those under way first, then the newest."
      actions={<BulkRerunButtons query={query} />}
    >
      {rerun.get() && <RerunProgress id={rerun.get()} />}
      <Filters base="/events" query={query} search />
      <Loaded live={live}>
        {(page) => (
          <>
            <Table
              rows={page.items}
              keyOf={({ key }) => key}
              empty={empty}
              columns={{
                Event: ({ key }) => <EventLink id={key} />,
                Type: ({ type }) => type,
                Status: ({ status, reason, error, warnings }) => (
                  <>
                    <StatusBadge status={status} />{' '}
                    <small>{reason ? reasonInWords(reason) : error && sentence(error.category)}</small>
                    {warnings?.map((warning) => (
                      <small key={warning} class="clamp">
                        Warning: {warning}
                      </small>
                    ))}
                  </>
                ),
                Record: ({ records }) => records.map((to) => <RecordLink key={`${to.record}/${to.key}`} to={to} />),
                Started: ({ started_at }) => <Ago at={started_at} />,
              }}
            />
            <Pager base="/events" query={query} page={page} />
          </>
        )}
      </Loaded>
    </Screen>
  );
}
