import { useState } from 'preact/hooks';
import type { EventStory } from '../../admin/event-routes.js';
import { path } from '../lib/address.js';
import { get } from '../lib/api.js';
import { ForecastView } from './forecast.js';
import { ActionButton } from './forms.js';
import { Card } from './layout.js';
import { Time } from './values.js';

/** It spends the destination's budget, so it asks on a click and never on a refresh. */
export function Comparison({ eventKey }: { eventKey: string }) {
  const [asked, setAsked] = useState<{ at: string; story: EventStory }>();
  const compare = async (): Promise<void> => {
    const story = await get<EventStory>(path`/events/${eventKey}/story?live=true`);
    setAsked({ at: new Date().toISOString(), story });
  };
  return (
    <Card
      title="In the destination"
      intro={
        asked ? (
          <>
            As of <Time at={asked.at} />.
          </>
        ) : (
          'What a replay would create, adopt, keep or overwrite. Comparing changes nothing.'
        )
      }
      actions={<ActionButton label="Compare with the destination" act={compare} />}
    >
      {asked?.story.mapped.map(
        (preview) =>
          'forecast' in preview &&
          preview.forecast && (
            <div key={`${preview.route} ${preview.element}`} class="stack">
              <strong>
                {preview.record} <code>{preview.key}</code>
              </strong>
              <ForecastView of={preview.forecast} />
            </div>
          ),
      )}
    </Card>
  );
}
