import type { DuplicatePage } from '../../duplicates/list.js';
import { type Place, withQuery } from '../lib/address.js';
import { useLive } from '../lib/api.js';
import { DuplicateCard } from '../parts/duplicate.js';
import { Empty, Loaded, Screen } from '../parts/layout.js';
import { Pager } from '../parts/pager.js';

export function DuplicatesPage({ query }: Place) {
  const { record, key, cursor } = query;
  const live = useLive<DuplicatePage>(withQuery('/duplicates', { limit: '20', record, key, cursor }));
  return (
    <Screen
      title="Duplicates"
      intro="Records that may be the same person or company, where Hookwell does not decide by itself."
      actions={
        record && (
          <a class="button" href="#/duplicates">
            Show all
          </a>
        )
      }
    >
      <Loaded live={live}>
        {(page) => (
          <>
            {page.items.length === 0 && (
              <Empty>
                {key
                  ? `Nothing is left to decide for ${record} ${key}.`
                  : 'No duplicates. There is nothing to do here.'}
              </Empty>
            )}
            {page.items.map((one) => (
              <DuplicateCard key={`${one.record}/${one.key}`} of={one} />
            ))}
            <Pager base="/duplicates" query={query} page={page} labels={['First', 'Next']} />
          </>
        )}
      </Loaded>
    </Screen>
  );
}
