import { z } from 'zod';
import { readOnly } from '../shared/http-failure.js';
import { apiName, type Client } from './client.js';
import { unconfirmed } from './failure.js';

const flag = z.boolean().default(false);
const field = z.object({
  name: z.string(),
  type: z.string(),
  createable: flag,
  updateable: flag,
  nillable: flag,
  defaultedOnCreate: flag,
  externalId: flag,
  idLookup: flag,
  unique: flag,
  caseSensitive: flag,
  relationshipName: z.string().nullish(),
  referenceTo: z.array(z.string()).nullish(),
});
const description = z.object({ fields: z.array(field) });

export type Field = z.output<typeof field>;

/** API names ignore case. */
export const sameName = (a: string | null | undefined, b: string): boolean => a?.toLowerCase() === b.toLowerCase();

/** The fields of an object that the user can see. */
export function describe(client: Client, object: string): Promise<Field[]> {
  return readOnly(async () => {
    const parsed = description.safeParse(await client.request('GET', `sobjects/${apiName(object)}/describe`));
    if (!parsed.success) throw unconfirmed(`the fields of ${object}`);
    return parsed.data.fields;
  });
}
