import type { Json } from '../../base/values/json.js';
import type { Link, LinkedParent, WriteItem } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { PARENT_MISSING } from '../../core/events/report.js';
import { readOnly } from '../shared/http-failure.js';
import { attempt } from '../shared/steps.js';
import type { Client } from './client.js';
import { byId } from './find.js';
import { groupBy, isLead, objectOf } from './objects.js';

/** By `nameOf`, the present ID of each parent that cannot be linked by its key, or why it could not be looked up. */
export type ParentIds = Map<string, string | WriteError | undefined>;

const nameOf = ({ record, crmId }: LinkedParent): string => `${record} ${crmId}`;
const isStillLead = (parent: LinkedParent, id: string): boolean =>
  !isLead(parent.object) && isLead(objectOf(parent, id));
const needsId = (parent: LinkedParent): boolean => !parent.key || isStillLead(parent, parent.crmId ?? '');

/** Of several links with one `via`, the last holds. */
export const linksOf = ({ links }: WriteItem): Link[] => [...new Map(links.map((link) => [link.via, link])).values()];

/** A stored ID can be that of a record which has been merged or converted since. */
export async function findParents(client: Client, items: WriteItem[]): Promise<ParentIds> {
  const parents = items
    .flatMap(linksOf)
    .flatMap(({ parent }) => (parent && !parent.deleted && needsId(parent) ? parent : []));
  const ids: ParentIds = new Map();
  for (const group of groupBy(parents, ({ record }) => record).values()) {
    const [target] = group;
    if (!target) continue;
    const found = await attempt(
      readOnly(() =>
        byId(
          client,
          target,
          group.flatMap(({ crmId }) => crmId ?? []),
          [],
        ),
      ),
    );
    for (const parent of group)
      ids.set(nameOf(parent), found instanceof WriteError ? found : found.get(parent.crmId ?? '')?.id);
  }
  return ids;
}

/** The member of a record that makes or clears the link. */
export function linkMember({ via, parent }: Link, ids: ParentIds): [string, Json] | WriteError {
  const relationship = String(via);
  // The ID field of Account is AccountId, and that of Plan__r is Plan__c.
  const idField = /__r$/i.test(relationship) ? `${relationship.slice(0, -1)}c` : `${relationship}Id`;
  if (!parent || parent.deleted) return [idField, null];
  if (!needsId(parent)) return [relationship, { [parent.keyField]: parent.key }];
  const id = ids.get(nameOf(parent));
  if (id instanceof WriteError) return id;
  if (!id)
    return new WriteError('transient', `Salesforce does not have the parent ${parent.record} any more`, {
      category: PARENT_MISSING,
    });
  if (!isStillLead(parent, id)) return [idField, id];
  const message = `The parent ${parent.record} is still the Lead ${id}, and ${relationship} needs a Contact. Convert the Lead, then replay`;
  return new WriteError('refused', message, { category: 'validation' });
}
