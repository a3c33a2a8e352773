import { z } from 'zod';
import { WriteError } from '../../core/adapters/write-error.js';
import { readOnly } from '../shared/http-failure.js';
import { attempt } from '../shared/steps.js';
import { apiName, type Client } from './client.js';
import { unconfirmed } from './failure.js';

const flag = z.boolean().default(false);
const field = z.object({
  name: z.string(),
  type: z.string(),
  /** The digits after the point. */
  scale: z.number().nullish(),
  createable: flag,
  updateable: flag,
  nillable: flag,
  defaultedOnCreate: flag,
  externalId: flag,
  idLookup: flag,
  unique: flag,
  caseSensitive: flag,
  picklistValues: z.array(z.object({ value: z.string(), label: z.string().nullish(), active: flag })).nullish(),
  relationshipName: z.string().nullish(),
  referenceTo: z.array(z.string()).nullish(),
});
const child = z.object({
  childSObject: z.string(),
  field: z.string(),
  relationshipName: z.string().nullish(),
  cascadeDelete: flag,
});
const description = z.object({ fields: z.array(field), childRelationships: z.array(child).default([]) });
const objectList = z.object({ sobjects: z.array(z.object({ name: z.string(), queryable: flag })) });

export type Field = z.output<typeof field>;
export type Child = z.output<typeof child>;
export type Description = z.output<typeof description>;

export const NUMBER_TYPES = ['currency', 'double', 'int', 'long', 'percent'];

/** API names ignore case. */
export const sameName = (a: string | null | undefined, b: string): boolean => a?.toLowerCase() === b.toLowerCase();

export const fieldNamed = (fields: Field[], name: string): Field | undefined =>
  fields.find((field) => sameName(field.name, name));

/** What the user can see of an object now. */
export function describe(client: Client, object: string): Promise<Description> {
  return readOnly(async () => {
    const parsed = description.safeParse(await client.request('GET', `sobjects/${apiName(object)}/describe`));
    if (!parsed.success) throw unconfirmed(`the fields of ${object}`);
    return parsed.data;
  });
}

export function describeCached(client: Client, object: string): Promise<Description> {
  return client.schema.descriptions.get(object.toLowerCase(), () => describe(client, object));
}

/** Undefined when the org or the user does not have the object. */
export function fieldsIfVisible(client: Client, object: string): Promise<Field[] | undefined> {
  return client.schema.visibleFields.get(object.toLowerCase(), async () => {
    const outcome = await attempt(describeCached(client, object));
    if (!(outcome instanceof WriteError)) return outcome.fields;
    if (outcome.details.category === 'not_found') return undefined;
    throw outcome;
  });
}

/** The objects that the user can query. */
export function queryableObjects(client: Client): Promise<Set<string>> {
  return client.schema.queryable.get('all', async () => {
    const parsed = objectList.safeParse(await client.request('GET', 'sobjects'));
    if (!parsed.success) throw unconfirmed('the list of objects');
    return new Set(parsed.data.sobjects.filter(({ queryable }) => queryable).map(({ name }) => name));
  });
}
