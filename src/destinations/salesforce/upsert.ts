import { listAt, textAt, valueAt } from '../../base/values/json.js';
import type { Target, WriteItem, WriteResult } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { attempt } from '../shared/steps.js';
import { apiName, type Client } from './client.js';
import { itemFailure, unconfirmed } from './failure.js';
import type { NumberFields } from './number-fields.js';
import { encodeRecord, isDecimal } from './values.js';

const WRONG_TYPE = /JSON_PARSER_ERROR|INVALID_TYPE_ON_FIELD_IN_RECORD/;

/** Returns a result for each item, by key. Throws when a request fails as a whole. */
export async function upsert(
  client: Client,
  numberFields: NumberFields,
  target: Target,
  items: WriteItem[],
): Promise<Map<string, WriteResult>> {
  if (items.length === 0) return new Map();
  const known = numberFields.known(target.object);
  const first = await attempt(sendBatch(client, target, items, known));

  /** Sends the items again if the fields' types change how any of them is written. */
  async function resend(batch: WriteItem[]): Promise<Map<string, WriteResult> | undefined> {
    if (!batch.some(({ fields }) => Object.values(fields).some(isDecimal))) return undefined;
    const learnt = await numberFields.learn(client, target.object);
    const differs = batch.some((item) => encodeRecord(target, item, learnt) !== encodeRecord(target, item, known));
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
  target: Target,
  items: WriteItem[],
  numbers: ReadonlySet<string>,
): Promise<Map<string, WriteResult>> {
  const records = items.map((item) => encodeRecord(target, item, numbers));
  const path = `composite/sobjects/${apiName(target.object)}/${apiName(target.keyField)}`;
  const reply = await client.request('PATCH', path, `{"allOrNone":false,"records":[${records.join(',')}]}`);
  // Results carry no key, so their order means something only if none is missing.
  if (!Array.isArray(reply) || reply.length !== items.length) throw unconfirmed('the batch');
  return new Map<string, WriteResult>(
    items.map(({ key }, index) => [
      key,
      valueAt(reply[index], 'success') === true
        ? { ok: true, crmId: textAt(reply[index], 'id') }
        : { ok: false, error: itemFailure(listAt(reply[index], 'errors'), target.keyField) },
    ]),
  );
}
