import type { Importer, Snapshot } from '../../core/adapters/importer.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { ORDER } from './order.js';
import { askForOrders, type MiraklApi, pageOfOrders } from './order-list.js';

const MOST_CANDIDATES = 5;

/** It has another ID than the same order when it is polled, which may pay a commission. It lacks a webhook's changes. */
const snapshotOf = (event: ProviderEvent): Snapshot => ({
  event: { ...event, id: `import-${event.id}` },
  impliedTypes: [],
  isPartial: true,
});

/** An order's ID is free text, so it may be the key or what follows any of its separators. The longest comes first. */
function candidatesIn(key: string): string[] {
  // A comma would separate two IDs.
  const tail = key.slice(key.lastIndexOf(',') + 1);
  const starts = [...tail.matchAll(/[\p{L}\p{N}]+/gu)].map(({ index }) => index);
  return [...new Set([0, ...starts])].slice(0, MOST_CANDIDATES).flatMap((start) => tail.slice(start) || []);
}

export function miraklImporter(api: MiraklApi): Importer {
  return {
    kinds: [{ name: 'orders', types: [ORDER] }],

    async page(_kind, cursor) {
      const { events, ...page } = await pageOfOrders(api, {}, cursor);
      return { snapshots: events.map(snapshotOf), ...page };
    },

    async fetch(_kind, key) {
      const ids = candidatesIn(key);
      if (ids.length === 0) return undefined;
      const { events } = await askForOrders(api, { order_ids: ids.join(',') });
      const [event] = ids.flatMap((id) => events.filter(({ object }) => object?.id === id));
      return event && snapshotOf(event);
    },
  };
}
