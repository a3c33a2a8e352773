import type { Lister } from '../../core/adapters/lister.js';
import { type MiraklApi, pageOfOrders } from './order-list.js';

export function miraklLister(api: MiraklApi): Lister {
  return {
    async page({ sinceMs }, cursor) {
      const filter = { start_update_date: `${new Date(sinceMs).toISOString().slice(0, 19)}Z` };
      const { events, ...page } = await pageOfOrders(api, filter, cursor);
      return { items: events.map((event) => ({ kind: 'object', event })), ...page };
    },
  };
}
