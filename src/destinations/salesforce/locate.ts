import type { Target, WriteItem } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { readOnly } from '../shared/http-failure.js';
import type { Client } from './client.js';
import { byKey } from './find.js';
import { idOf, lookUp } from './lookup.js';
import { isId } from './objects.js';

/** By item key, the ID of the record that each item is about. An item whose record is gone has no entry. */
export function locate(client: Client, target: Target, items: WriteItem[]): Promise<Map<string, string | WriteError>> {
  return readOnly(async () => {
    const heldKeys = items.flatMap(({ existing }) => (existing?.key && !existing.crmId ? existing.key : []));
    const held = await byKey(client, target, heldKeys, [], false);
    const plain = await lookUp(
      client,
      target,
      items.flatMap(({ existing, key }) => (existing ? [] : key)),
    );

    function candidates({ existing, key }: WriteItem): string[] {
      if (!existing) return plain.get(key)?.map(idOf) ?? [];
      if (existing.crmId) return [existing.crmId].filter(isId);
      return held.get(existing.key ?? '')?.map(({ id }) => id) ?? [];
    }

    const located = new Map<string, string | WriteError>();
    for (const item of items) {
      const ids = candidates(item);
      if (ids.length > 1) {
        const message = `${ids.length} ${target.object} records have the ${target.keyField} ${item.existing?.key ?? item.key}, so none was ${item.operation === 'delete' ? 'deleted' : 'changed'}. Merge them, then replay`;
        located.set(item.key, new WriteError('refused', message, { category: 'conflict' }));
      } else if (ids[0]) located.set(item.key, ids[0]);
    }
    return located;
  });
}
