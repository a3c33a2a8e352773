import { type Json, type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import { type Client, MAX_BATCH } from './client.js';
import { itemFailure, unconfirmed } from './failure.js';
import { listOf, type NewField, stemOf } from './new-fields.js';
import { isId } from './objects.js';

const PERMISSION_SET = 'Hookwell';

export function howToGrant(object: string, names: string[]): string {
  const path = `Setup > Permission Sets > a set assigned to the integration user > Object Settings > ${object}`;
  return `To give access, open ${path}, and tick Read Access and Edit Access for ${names.join(', ')}`;
}

/** Access is given only to the fields that this call made. One that was there already may be hidden on purpose. */
export async function createFields(client: Client, object: string, fields: NewField[]): Promise<string> {
  const made: NewField[] = [];
  const failures: string[] = [];
  for (const field of fields) {
    const { name, metadata } = field;
    const Metadata = { ...metadata, label: stemOf(name).replaceAll('_', ' ') };
    const outcome = await attempt(
      post(client, 'tooling/sobjects/CustomField', { FullName: `${object}.${name}`, Metadata }),
    );
    if (!(outcome instanceof WriteError)) made.push(field);
    else if (outcome.message.includes('DUPLICATE_DEVELOPER_NAME'))
      failures.push(`${object}.${name} already exists. ${howToGrant(object, [name])}`);
    else {
      failures.push(`${object}.${name} was not created. ${outcome.message}`);
      if (outcome.kind !== 'refused') break;
    }
  }
  const done = made.length > 0 ? [`Created on ${object}: ${listOf(made)}`] : [];
  if (made.length > 0) {
    const names = made.map(({ name }) => name);
    const refusal = await attempt(grant(client, object, names));
    if (refusal instanceof WriteError)
      failures.push(`The integration user was not given access. ${refusal.message}. ${howToGrant(object, names)}`);
    else done.push(`The integration user has access through the permission set ${PERMISSION_SET}`);
  }
  const report = [...done, ...failures].join('. ');
  if (failures.length > 0) throw new WriteError('refused', report, { category: 'schema' });
  return report;
}

async function grant(client: Client, object: string, names: string[]): Promise<void> {
  const ParentId = await ownPermissionSet(client);
  for (let at = 0; at < names.length; at += MAX_BATCH) {
    const records = names.slice(at, at + MAX_BATCH).map((name) => ({
      attributes: { type: 'FieldPermissions' },
      ParentId,
      SobjectType: object,
      Field: `${object}.${name}`,
      PermissionsRead: true,
      PermissionsEdit: true,
    }));
    const results = await post(client, 'composite/sobjects', { allOrNone: false, records });
    if (!Array.isArray(results)) throw unconfirmed('the field permissions');
    const failed = results.find((result) => valueAt(result, 'success') !== true);
    if (failed !== undefined) throw itemFailure(listAt(failed, 'errors'));
  }
}

/** The ID of Hookwell's permission set, which is created and assigned to the integration user if need be. */
async function ownPermissionSet(client: Client): Promise<string> {
  const user = idFrom(
    textAt(await client.request('GET', ''), 'identity')
      ?.split('/')
      .at(-1),
    'the integration user',
  );
  const find = async (from: string): Promise<string | undefined> =>
    textAt(await client.request('GET', `query?q=${encodeURIComponent(`SELECT Id FROM ${from}`)}`), 'records.0.Id');
  const set = idFrom(
    (await find(`PermissionSet WHERE Name = '${PERMISSION_SET}'`)) ??
      textAt(await post(client, 'sobjects/PermissionSet', { Name: PERMISSION_SET, Label: PERMISSION_SET }), 'id'),
    'the permission set',
  );
  if (!(await find(`PermissionSetAssignment WHERE AssigneeId = '${user}' AND PermissionSetId = '${set}'`)))
    await post(client, 'sobjects/PermissionSetAssignment', { AssigneeId: user, PermissionSetId: set });
  return set;
}

function idFrom(text: string | undefined, what: string): string {
  if (text === undefined || !isId(text)) throw unconfirmed(what);
  return text;
}

function post(client: Client, path: string, body: JsonObject): Promise<Json | undefined> {
  return client.request('POST', path, JSON.stringify(body));
}
