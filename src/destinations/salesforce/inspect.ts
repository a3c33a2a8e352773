import type { Call, Finding, Target, Usage } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { choiceFindings, constantsOf, sharedFix } from '../shared/fields.js';
import { type Capacity, rollupFindings } from '../shared/rollups.js';
import { attempt } from '../shared/steps.js';
import type { Client } from './client.js';
import { createFields } from './create-fields.js';
import { describe, type Field, fieldNamed, NUMBER_TYPES, sameName } from './describe.js';
import { inspectKeyField } from './key-field.js';
import { canCreate, listOf, lookupFieldOf, newFields } from './new-fields.js';
import { warnings } from './warnings.js';

export async function inspect(
  connect: (call: Call) => Client,
  target: Target,
  usage: Usage,
  call: Call,
): Promise<Finding[]> {
  const { object } = target;
  const description = await attempt(describe(connect(call), object));
  if (description instanceof WriteError) {
    if (description.kind === 'refused') return [{ problem: description.message }];
    if (description.details.category !== 'not_found') throw description;
    const advice = "Check its API name (a custom one ends in __c), the user's object permissions and apiVersion";
    const problem = `Salesforce has no object ${object} that the integration user can see. ${advice}`;
    return [{ problem: canCreate(object) ? `${problem}. ${howToCreate(target, usage)}` : problem }];
  }
  const { fields } = description;
  const missing = newFields(target, usage, fields);
  const fix = sharedFix((call) => createFields(connect(call), object, missing));
  return [
    ...inspectKeyField(target, fieldNamed(fields, target.keyField)),
    ...missing.map(({ name, called }) => ({
      problem: `${object}.${name} does not exist, or the integration user cannot see it. Create it as ${called}, give access or correct the name.`,
      fix,
    })),
    ...inspectUsage(target, usage, fields),
    ...usage.fields.flatMap((name) => picklistFindings(object, fieldNamed(fields, name), constantsOf(usage, name))),
    ...rollupFindings(usage, (name) => {
      const field = fieldNamed(fields, name);
      return (
        field && {
          name: `${object}.${field.name}`,
          type: field.type,
          holds: capacityOf(field),
          isRequired: !field.nillable,
        }
      );
    }),
    ...(await warnings(connect(call), target, usage, description)),
  ];
}

function howToCreate(target: Target, usage: Usage): string {
  const name = usage.fields.some((field) => sameName(field, 'Name')) ? 'Text' : 'Auto Number';
  const access = `give the user Read, Create, Edit${usage.deletes ? ', Delete' : ''} and View All on it`;
  const fields = listOf(newFields(target, usage, []));
  const object = `If it is new, create it in Setup > Object Manager with a record name of the type ${name}, and ${access}`;
  return fields ? `${object}. Then add these fields, or run --fix to have them added: ${fields}` : object;
}

function picklistFindings(object: string, field: Field | undefined, constants: string[]): Finding[] {
  if (field?.type !== 'picklist' && field?.type !== 'multipicklist') return [];
  const choices = (field.picklistValues ?? []).flatMap(({ value, label, active }) =>
    active ? { value, label: label ?? undefined } : [],
  );
  // Salesforce corrects the case of a value.
  const values = constants
    .flatMap((text) => (field.type === 'multipicklist' ? text.split(';') : text))
    .filter((text) => !choices.some(({ value }) => sameName(value, text)));
  return choiceFindings(field.name, values, `an active value of that picklist of ${object}`, choices);
}

function inspectUsage({ object, keyField }: Target, usage: Usage, fields: Field[]): Finding[] {
  const named = (name: string) => fields.find((field) => sameName(field.name, name));
  const related = (via: string | true) => fields.find((field) => sameName(field.relationshipName, String(via)));
  const written = new Set([named(keyField), ...usage.fields.map(named), ...usage.links.map(({ via }) => related(via))]);

  function fieldProblem(name: string): string | undefined {
    const field = named(name);
    if (field) return accessProblem(object, field, usage);
    if (canCreate(name)) return undefined;
    return `${object}.${name} does not exist, or the integration user cannot see it. Give access, or correct the name: a custom field's ends in __c`;
  }

  function linkProblem({ via, parent }: Usage['links'][number]): string | undefined {
    const field = related(via);
    if (field?.referenceTo?.some((name) => sameName(name, parent.object))) return accessProblem(object, field, usage);
    const lookup = lookupFieldOf(via);
    if (lookup && canCreate(lookup) && !named(lookup)) return undefined;
    const fitting = fields
      .filter(({ referenceTo }) => referenceTo?.some((name) => sameName(name, parent.object)))
      .flatMap(({ relationshipName }) => relationshipName ?? []);
    const advice =
      fitting.length > 0
        ? `Set parent.link to ${fitting.join(' or ')}`
        : 'Name a lookup field, as Payer__r names Payer__c';
    return `${object} has no relationship ${via} to ${parent.object}. ${advice}`;
  }

  const problems = [
    ...usage.fields.filter((name) => !sameName(name, keyField)).map(fieldProblem),
    ...usage.links.map(linkProblem),
    ...fields
      .filter((field) => usage.creates !== false && isRequired(field) && !written.has(field))
      .map(({ name }) => `${object}.${name} is required and no route writes it, so no record can be created. Map it`),
  ];
  return [...new Set(problems)].flatMap((problem) => (problem ? { problem } : []));
}

function capacityOf({ type, scale }: Field): Capacity {
  if (NUMBER_TYPES.includes(type)) return scale === 0 || type === 'int' || type === 'long' ? 'integers' : 'decimals';
  if (['string', 'textarea', 'encryptedstring'].includes(type)) return 'text';
  return ['boolean', 'address', 'location', 'base64'].includes(type) ? 'nothing' : 'ordered';
}

/** A checkbox is never nillable, and is simply false when left out. */
function isRequired({ type, createable, nillable, defaultedOnCreate }: Field): boolean {
  return createable && !nillable && !defaultedOnCreate && type !== 'boolean';
}

/** Any upsert may create or update, so a field has to allow both, unless records are only updated. */
function accessProblem(
  object: string,
  { name, createable, updateable }: Field,
  { creates }: Usage,
): string | undefined {
  if ((createable || creates === false) && updateable) return undefined;
  const limit = createable
    ? 'cannot be changed once set'
    : updateable
      ? 'cannot be set on a new record'
      : 'is read-only';
  return `${object}.${name} ${limit}. Give the integration user edit access, or stop writing it`;
}
