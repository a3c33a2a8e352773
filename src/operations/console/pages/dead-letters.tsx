import type { DeadLetterGroup, DeadLetterSummary } from '../../dead-letters/groups.js';
import type { Page } from '../../views/event-directory.js';
import type { EventView } from '../../views/event-view.js';
import { type Place, withQuery } from '../lib/address.js';
import { useLive } from '../lib/api.js';
import { bulkReplay } from '../lib/session.js';
import { counted, number, sentence } from '../lib/words.js';
import { BulkReplayButton, BulkReplayProgress } from '../parts/bulk-replay.js';
import { DeadLetterActions } from '../parts/dead-letter-actions.js';
import { Filters } from '../parts/filters.js';
import { Card, Loaded, Screen } from '../parts/layout.js';
import { Pager } from '../parts/pager.js';
import { Table } from '../parts/table.js';
import { Ago, Badge, EventLink, RecordLink } from '../parts/values.js';

export function DeadLettersPage({ query }: Place) {
  const { source, type, category, group } = query;
  const filter = { source, type, category, group };
  const isFiltered = Object.values(filter).some(Boolean);
  const summary = useLive<DeadLetterSummary>('/dead-letters/groups');
  const live = useLive<Page<EventView>>(withQuery('/dead-letters', { limit: '25', ...query }));
  const replay = bulkReplay.get();
  return (
    <Screen
      title="Dead letters"
      intro="Events that could not be delivered, grouped by cause. Fix the cause, then replay them."
      actions={<BulkReplayButton label={isFiltered ? 'Replay all that match' : 'Replay all'} filter={filter} />}
    >
      {replay && <BulkReplayProgress id={replay} />}
      <Loaded live={summary}>
        {({ groups, expiring }) => (
          <>
            {expiring > 0 && <p class="notice bad">Retention will soon delete {counted(expiring, 'dead letter')}.</p>}
            {groups
              .filter(
                (one) =>
                  (group ?? one.id) === one.id &&
                  (source ?? one.source) === one.source &&
                  (category ?? one.category) === one.category,
              )
              .map((one) => (
                <Group key={one.id} group={one} isChosen={one.id === group} />
              ))}
          </>
        )}
      </Loaded>
      <Filters base="/dead-letters" query={query} />
      <Loaded live={live}>
        {(page) => (
          <>
            <Table
              rows={page.items}
              keyOf={({ key }) => key}
              empty={isFiltered ? 'No dead letter matches.' : 'No dead letters. There is nothing to do here.'}
              columns={{
                Event: ({ key, type }) => (
                  <>
                    <EventLink id={key} />
                    <small class="block">{type}</small>
                  </>
                ),
                Error: ({ error, attempt_count }) => (
                  <>
                    <span class="clamp">{error?.message}</span>
                    <small>
                      {counted(attempt_count, 'attempt')}
                      {error?.http_status && `, HTTP ${error.http_status}`}
                    </small>
                  </>
                ),
                Record: ({ records }) => records.map((to) => <RecordLink key={`${to.record}/${to.key}`} to={to} />),
                Failed: ({ closed_at }) => closed_at && <Ago at={closed_at} />,
                Actions: (event) => <DeadLetterActions event={event} />,
              }}
            />
            <Pager base="/dead-letters" query={query} page={page} />
          </>
        )}
      </Loaded>
    </Screen>
  );
}

function Group({ group, isChosen }: { group: DeadLetterGroup; isChosen: boolean }) {
  const actions = (
    <>
      {group.escalated && <Badge tone="bad">Keeps growing</Badge>}
      <a class="button" href={withQuery('#/dead-letters', { group: isChosen ? undefined : group.id })}>
        {isChosen ? 'Show all groups' : 'Show events'}
      </a>
      <BulkReplayButton label="Replay group" filter={{ group: group.id }} />
    </>
  );
  const intro = (
    <>
      {counted(group.count, 'event')} from {group.source}, {number(group.last_hour)} in the last hour. The first failed{' '}
      <Ago at={group.oldest_at} />.
    </>
  );
  return (
    <Card title={sentence(group.category) + group.cause.slice(group.category.length)} intro={intro} actions={actions}>
      <pre>{group.example.message}</pre>
      <p>
        <strong>What to do:</strong> {group.next_step}
      </p>
    </Card>
  );
}
