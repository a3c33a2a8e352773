import type { Call, Finding, Target } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import type { Client } from './client.js';
import { describe, type Field, sameName } from './describe.js';

export const CUSTOM_NAME = /^[A-Za-z]\w*__c$/;

export function inspectKeyField(target: Target, key: Field | undefined, connect: (call: Call) => Client): Finding[] {
  const name = `${target.object}.${target.keyField}`;
  if (!key) {
    const problem = `The key field ${name} does not exist, or the integration user cannot see it`;
    const create = 'Create it as Text (255), External ID, Unique and case-sensitive';
    if (!CUSTOM_NAME.test(target.keyField)) return [{ problem: `${problem}. ${create}, with a name that ends in __c` }];
    return [
      { problem: `${problem}. ${create}. ${howToGrant(target)}`, fix: (call) => createKey(connect(call), target) },
    ];
  }
  const where = `in Setup > Object Manager > ${target.object} > Fields & Relationships`;
  const problems: string[] = [];
  if (!key.externalId && !key.idLookup) problems.push(`is not an external ID. Tick External ID ${where}`);
  if (!['string', 'email'].includes(key.type)) problems.push(`has the type ${key.type}. Use a Text field`);
  if (!key.unique) problems.push(`is not unique, so one key can become two records. Tick Unique ${where}`);
  else if (key.type === 'string' && !key.caseSensitive) {
    problems.push(`ignores case, so the keys Ab and ab become one record. Make it case-sensitive ${where}`);
  }
  if (!key.createable) problems.push(`is read-only. ${howToGrant(target)}`);
  return problems.map((problem) => ({ problem: `The key field ${name} ${problem}` }));
}

function howToGrant({ object, keyField }: Target): string {
  const path = `Setup > Permission Sets > a set assigned to the integration user > Object Settings > ${object}`;
  return `To give access, open ${path}, and tick Read Access and Edit Access for ${keyField}`;
}

/** Which permission set should carry the access is the admin's choice, so that step is described and not taken. */
async function createKey(client: Client, target: Target): Promise<string> {
  const FullName = `${target.object}.${target.keyField}`;
  const label = target.keyField.slice(0, -3).replaceAll('_', ' ').slice(0, 40);
  const Metadata = { type: 'Text', label, length: 255, externalId: true, unique: true, caseSensitive: true };
  const body = JSON.stringify({ FullName, Metadata });
  const outcome = await attempt(client.request('POST', 'tooling/sobjects/CustomField', body));
  if (outcome instanceof WriteError && !outcome.message.includes('DUPLICATE_DEVELOPER_NAME')) throw outcome;
  const done =
    outcome instanceof WriteError ? `${FullName} already exists` : `Created ${FullName} as a unique external ID`;
  const { fields } = await describe(client, target.object);
  if (fields.some(({ name, createable }) => sameName(name, target.keyField) && createable)) return done;
  return `${done}, but the integration user cannot write it yet. ${howToGrant(target)}`;
}
