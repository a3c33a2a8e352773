import type { Finding, Target } from '../../core/adapters/destination.js';
import { howToGrant } from './create-fields.js';
import type { Field } from './describe.js';
import { canCreate, KEY } from './new-fields.js';

export const CUSTOM_NAME = /^[A-Za-z]\w*__c$/;

export function inspectKeyField(target: Target, key: Field | undefined): Finding[] {
  const name = `${target.object}.${target.keyField}`;
  if (!key) {
    if (canCreate(target.keyField)) return [];
    const problem = `The key field ${name} does not exist, or the integration user cannot see it`;
    return [{ problem: `${problem}. Create it as ${KEY.called}, with a name that ends in __c` }];
  }
  const where = `in Setup > Object Manager > ${target.object} > Fields & Relationships`;
  const problems: string[] = [];
  if (!key.externalId && !key.idLookup) problems.push(`is not an external ID. Tick External ID ${where}`);
  if (!['string', 'email'].includes(key.type)) problems.push(`has the type ${key.type}. Use a Text field`);
  if (!key.unique) problems.push(`is not unique, so one key can become two records. Tick Unique ${where}`);
  else if (key.type === 'string' && !key.caseSensitive) {
    problems.push(`ignores case, so the keys Ab and ab become one record. Make it case-sensitive ${where}`);
  }
  if (!key.createable) problems.push(`is read-only. ${howToGrant(target.object, [key.name])}`);
  return problems.map((problem) => ({ problem: `The key field ${name} ${problem}` }));
}
