import { type Json, listAt, textAt, valueAt } from '../../base/values/json.js';
import type { WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import { apiName, type Client } from './client.js';
import { isolatingCulprits } from './culprits.js';
import { describeCached, fieldNamed } from './describe.js';
import { itemFailure, missing, saysGone, unconfirmed } from './failure.js';
import type { NumberFields } from './number-fields.js';
import { encodeRecord, isDecimal, type Row } from './values.js';

const WRONG_TYPE = /JSON_PARSER_ERROR|INVALID_TYPE_ON_FIELD_IN_RECORD/;
/** Salesforce does not always name the field. */
const UNNAMED_DUPLICATE = /duplicate value found: <unknown>/;

/** Without this, assignment rules run again and can take a record from its owner. */
const KEEP_OWNER = { 'sforce-auto-assign': 'FALSE' };

/** Rows are upserted by `keyField` if there is one, and else updated by their `Id`. */
interface Address {
  object: string;
  keyField?: string;
}

/** Returns a result for each item, by key. Throws when a request fails as a whole. */
export async function save(
  client: Client,
  numberFields: NumberFields,
  target: Address,
  items: Row[],
): Promise<Map<string, WriteResult>> {
  const results = await isolatingCulprits(
    items,
    ({ key }) => key,
    (some) => saveTyped(client, numberFields, target, some),
  );
  for (const row of items) {
    const result = results.get(row.key);
    if (result?.ok === false && UNNAMED_DUPLICATE.test(result.error.message))
      results.set(row.key, { ok: false, error: await withTakenField(client, target.object, row, result.error) });
  }
  return results;
}

/** If the row has a value for only one unique field, that is the one. */
async function withTakenField(client: Client, object: string, row: Row, error: WriteError): Promise<WriteError> {
  const description = await attempt(describeCached(client, object));
  if (description instanceof WriteError) return description.kind === 'refused' ? error : description;
  const [takenField, another] = Object.keys(row.fields).filter(
    (name) => row.fields[name] !== null && fieldNamed(description.fields, name)?.unique,
  );
  return takenField && !another ? new WriteError(error.kind, error.message, { ...error.details, takenField }) : error;
}

async function saveTyped(
  client: Client,
  numberFields: NumberFields,
  target: Address,
  items: Row[],
): Promise<Map<string, WriteResult>> {
  if (items.length === 0) return new Map();
  const known = numberFields.known(target.object);
  const first = await attempt(sendBatch(client, target, items, known));

  /** Sends the items again if the fields' types change how any of them is written. */
  async function resend(batch: Row[]): Promise<Map<string, WriteResult> | undefined> {
    if (!batch.some(({ fields }) => Object.values(fields).some(isDecimal))) return undefined;
    const learnt = await numberFields.learn(client, target.object);
    const differs = batch.some(
      (item) => encodeRecord(target.object, item, learnt) !== encodeRecord(target.object, item, known),
    );
    return differs ? sendBatch(client, target, batch, learnt) : undefined;
  }

  if (first instanceof WriteError) {
    const second = WRONG_TYPE.test(first.message) && (await resend(items));
    if (second) return second;
    throw first;
  }
  const mistyped = items.filter(({ key }) => {
    const result = first.get(key);
    return result?.ok === false && WRONG_TYPE.test(result.error.message);
  });
  const second = await attempt(resend(mistyped));
  if (!(second instanceof WriteError)) return new Map([...first, ...(second ?? [])]);
  // The writer has to split a refused batch to find the item at fault.
  if (second.kind === 'refused') throw second;
  for (const { key } of mistyped) first.set(key, { ok: false, error: second });
  return first;
}

async function sendBatch(
  client: Client,
  target: Address,
  items: Row[],
  numbers: ReadonlySet<string>,
): Promise<Map<string, WriteResult>> {
  const records = items.map((item) => encodeRecord(target.object, item, numbers));
  const { object, keyField } = target;
  const body = `{"allOrNone":false,"records":[${records.join(',')}]}`;
  const reply = keyField
    ? await client.request('PATCH', `composite/sobjects/${apiName(object)}/${apiName(keyField)}`, body)
    : await client.request('PATCH', 'composite/sobjects', body, KEEP_OWNER);
  // Results carry no key, so their order means something only if none is missing.
  if (!Array.isArray(reply) || reply.length !== items.length) throw unconfirmed('the batch');
  return new Map(items.map((row, index) => [row.key, resultOf(reply[index], row, target)]));
}

function resultOf(
  reply: Json | undefined,
  { fixed, fields, leftOut }: Row,
  { object, keyField }: Address,
): WriteResult {
  if (valueAt(reply, 'success') === true) {
    const created = valueAt(reply, 'created');
    return {
      ok: true,
      crmId: textAt(reply, 'id'),
      ...(keyField && typeof created === 'boolean' && { created }),
      ...(leftOut.length > 0 && { leftOut }),
    };
  }
  const errors = listAt(reply, 'errors');
  if (!keyField && saysGone(errors)) return { ok: false, error: missing(`${object} ${fixed.Id}`) };
  return { ok: false, error: itemFailure(errors, keyField, Object.keys(fields)) };
}
