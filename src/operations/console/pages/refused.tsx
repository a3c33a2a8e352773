import type { RefusedRequest } from '../../../pipeline/ingress/refusal-log.js';
import { type Items, useLive } from '../lib/api.js';
import { sentence } from '../lib/words.js';
import { Loaded, Screen } from '../parts/layout.js';
import { Table } from '../parts/table.js';
import { Badge, Time } from '../parts/values.js';

export function RefusedPage() {
  const live = useLive<Items<Omit<RefusedRequest, 'at'> & { at: string }>>('/refusals');
  return (
    <Screen
      title="Refused requests"
      intro="The latest requests that were turned away and never became events. Their bodies are not kept."
    >
      <Loaded live={live}>
        {({ items }) => (
          <Table
            rows={items}
            empty="No request has been refused."
            columns={{
              Time: ({ at }) => <Time at={at} />,
              Source: ({ source }) => source,
              Answer: ({ status, code }) => (
                <Badge tone={status >= 500 ? 'bad' : 'warn'}>
                  {status} {sentence(code)}
                </Badge>
              ),
              From: ({ source_ip }) => <code>{source_ip}</code>,
              Why: ({ detail }) => detail,
            }}
          />
        )}
      </Loaded>
    </Screen>
  );
}
