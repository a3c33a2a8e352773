import { formatMoney } from '../../../base/values/money.js';
import type { ConversionView } from '../../views/conversion-view.js';
import { type Items, useLive } from '../lib/api.js';
import { number } from '../lib/words.js';
import { Loaded, Screen } from '../parts/layout.js';
import { ReviewActions } from '../parts/review-actions.js';
import { Table } from '../parts/table.js';
import { Ago, EventLink } from '../parts/values.js';

export function ReviewsPage() {
  const live = useLive<Items<ConversionView> & { total: number }>('/reviews?limit=200');
  return (
    <Screen title="Reviews" intro="Conversions that are held, oldest first. Nothing is credited for them meanwhile.">
      <Loaded live={live}>
        {({ items, total }) => (
          <>
            <Table
              rows={items}
              keyOf={({ programme, event }) => `${programme}/${event}`}
              empty="Nothing is held for review."
              columns={{
                Conversion: ({ event, conversion }) => (
                  <>
                    <EventLink id={event} />
                    <small class="block">{conversion}</small>
                  </>
                ),
                Affiliate: ({ sale }) => sale?.shares[0]?.affiliate,
                Amount: ({ sale }) => sale && formatMoney(sale.amount, sale.currency),
                Score: ({ score }) => score,
                Reasons: ({ reasons }) => reasons.join(', '),
                Held: ({ assessed_at }) => <Ago at={assessed_at} />,
                Actions: (conversion) => <ReviewActions of={conversion} />,
              }}
            />
            {total > items.length && (
              <p class="muted">
                Showing the oldest {number(items.length)} of {number(total)}.
              </p>
            )}
          </>
        )}
      </Loaded>
    </Screen>
  );
}
