import type { HeldRecord } from '../../views/record-view.js';
import { type Place, path, withQuery } from '../lib/address.js';
import { useLive } from '../lib/api.js';
import { Card, Facts, Loaded, Screen } from '../parts/layout.js';
import { Table } from '../parts/table.js';
import { Badge, EventLink, RecordLink, Time, Value } from '../parts/values.js';

export function RecordPage({ params: [record = '', key = ''] }: Place) {
  const live = useLive<HeldRecord>(path`/records/${record}/${key}`);
  return (
    <Screen
      title={`${record} ${key}`}
      intro="What Hookwell holds for this record, and where each value came from."
      actions={
        <a class="button" href={withQuery('#/events', { q: key })}>
          Its events
        </a>
      }
    >
      <Loaded live={live}>
        {(held) => (
          <>
            <Card title="Summary" actions={held.deleted && <Badge tone="bad">Deleted</Badge>}>
              <Facts
                of={{
                  Destination: held.destination,
                  Object: held.object,
                  'ID in the destination': held.crm_id,
                  'Last changed by': <EventLink id={held.last_change.event} />,
                  'Belongs to':
                    held.parents.length > 0 &&
                    held.parents.map((to) => <RecordLink key={`${to.record}/${to.key}`} to={to} />),
                }}
              />
            </Card>
            <Table
              rows={held.fields}
              keyOf={({ name }) => name}
              empty="No event has set a field."
              columns={{
                Field: ({ name }) => <code>{name}</code>,
                Value: ({ value }) => <Value of={value} />,
                Source: ({ source }) => source,
                'Set by': ({ event }) => <EventLink id={event} />,
                'As of': ({ occurred_at }) => <Time at={occurred_at} />,
              }}
            />
          </>
        )}
      </Loaded>
    </Screen>
  );
}
