import type { Client } from './client.js';
import { type Child, type Description, queryableObjects } from './describe.js';

/** What Salesforce keeps about a record by itself. A custom object ends in __c, so none of these names fits one. */
const BOOKKEEPING_SUFFIX = /(History|Share|Feed|ChangeEvent|CleanInfo|__Tag|__hd)$/;
const BOOKKEEPING_PREFIX =
  /^(AI(Insight|Record|Prediction)|Feed(Comment|Attachment|Like|Poll|Revision|Signal|Tracked)|FlowRecord|FlowOrchestration|ProcessInstance|RecordAction|Network(Activity|UserHistory))(?!.*__c$)/;
const BOOKKEEPING = [
  'DuplicateRecordItem',
  'EntitySubscription',
  'TopicAssignment',
  'PendingServiceRouting',
  'TaskRelation',
  'EventRelation',
  'TaskWhoRelation',
  'EventWhoRelation',
];

const isBookkeeping = (object: string): boolean =>
  BOOKKEEPING_SUFFIX.test(object) || BOOKKEEPING_PREFIX.test(object) || BOOKKEEPING.includes(object);

/** The relationships through which a delete takes along records that someone may miss. */
export async function cascades(client: Client, { childRelationships }: Description): Promise<Child[]> {
  const children = childRelationships.filter(
    ({ cascadeDelete, childSObject }) => cascadeDelete && !isBookkeeping(childSObject),
  );
  if (children.length === 0) return [];
  const queryable = await queryableObjects(client);
  return children.filter(({ childSObject }) => queryable.has(childSObject));
}
