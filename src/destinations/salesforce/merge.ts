import type { Json, JsonObject } from '../../base/values/json.js';
import type { Target } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { readOnly, withLanding } from '../shared/http-failure.js';
import { attempt } from '../shared/steps.js';
import { apiName, type Client } from './client.js';
import { describe, type Field, sameName } from './describe.js';
import { itemFailure, missing, saysGone, unconfirmed } from './failure.js';
import { byId } from './find.js';
import { columns, idOf, literal, selectIn } from './lookup.js';
import { NumberFields } from './number-fields.js';
import { canMerge, MERGEABLE, objectOf } from './objects.js';
import { save } from './save.js';
import { element, fitsXml, readResult } from './soap.js';

/** An object can have more fields than fit in one URL. */
const FIELDS_PER_QUERY = 150;

interface Fill {
  field: Field;
  value: Json;
}

const refusal = (message: string) => new WriteError('refused', message, { category: 'validation' });

/** Safe to repeat: when the two are one already, only what a failure may have left undone is done. */
export async function merge(client: Client, target: Target, primaryId: string, otherId: string): Promise<string> {
  if (!canMerge(target.object))
    throw refusal(`Salesforce cannot merge ${target.object} records, only ${MERGEABLE.join(', ')}`);
  const now = await readOnly(() => byId(client, target, [primaryId, otherId], []));
  const [survivor, loser] = [now.get(primaryId)?.id, now.get(otherId)?.id];
  if (!survivor || !loser) throw missing(`The record ${survivor ? otherId : primaryId}`);
  const object = objectOf(target, survivor);
  if (object !== objectOf(target, loser))
    throw refusal(
      `Salesforce cannot merge a Lead with a Contact (${survivor}, ${loser}). Convert the Lead into that Contact`,
    );
  const isDone = survivor === loser;
  if (isDone && objectOf(target, otherId) !== object) return survivor;

  const fills = await readOnly(() => fillsOf(client, object, survivor, isDone ? otherId : loser));
  // A unique value is free only once the other record is gone.
  const mustWait = ({ field, value }: Fill) =>
    field.unique || sameName(field.name, target.keyField) || !fitsXml(String(value));
  if (!isDone)
    await sendMerge(
      client,
      object,
      survivor,
      loser,
      fills.filter((fill) => !mustWait(fill)),
    );
  const error = await attempt(fillIn(client, object, survivor, fills.filter(mustWait)));
  if (error) throw withLanding(error, true);
  return survivor;
}

/** Salesforce's merge keeps none of the other record's values by itself. */
async function fillsOf(client: Client, object: string, primaryId: string, otherId: string): Promise<Fill[]> {
  // Not from the cache: the value of a field that is new would be lost for good.
  const fields = (await describe(client, object)).fields.filter(({ updateable }) => updateable);
  const ids = [primaryId, otherId];
  const fills: Fill[] = [];
  for (let start = 0; start < fields.length; start += FIELDS_PER_QUERY) {
    const some = fields.slice(start, start + FIELDS_PER_QUERY);
    const records = await selectIn(
      client,
      columns(['Id', ...some.map(({ name }) => name)]),
      object,
      'Id',
      ids.map(literal),
      'queryAll',
    );
    const [primary, other] = ids.map((id) => records.find((record) => idOf(record).startsWith(id)));
    if (!primary || !other) throw unconfirmed('the records to merge');
    for (const field of some) {
      const value = other[field.name] ?? null;
      const isSelfLink = field.type === 'reference' && ids.includes(String(value));
      if (value !== null && (primary[field.name] ?? null) === null && !isSelfLink) fills.push({ field, value });
    }
  }
  return fills;
}

async function sendMerge(
  client: Client,
  object: string,
  primaryId: string,
  otherId: string,
  fills: Fill[],
): Promise<void> {
  // REST writes an offset as +0000, which is not an xsd:dateTime.
  const values = fills.map(({ field, value }) =>
    element(
      `so:${apiName(field.name)}`,
      field.type === 'datetime' ? String(value).replace(/([+-]\d\d)(\d\d)$/, '$1:$2') : String(value),
    ),
  );
  const master = [element('so:type', object), element('so:Id', primaryId), ...values].join('');
  const request = `<masterRecord>${master}</masterRecord>${element('recordToMergeIds', otherId)}`;
  const result = readResult(await client.soap(`<merge><request>${request}</request></merge>`));
  if (!result) throw unconfirmed('the merge');
  if (result.success) return;
  throw saysGone(result.errors) ? missing(`${object} ${primaryId} or ${otherId}`) : itemFailure(result.errors);
}

async function fillIn(client: Client, object: string, Id: string, fills: Fill[]): Promise<void> {
  if (fills.length === 0) return;
  const values: JsonObject = Object.fromEntries(fills.map(({ field, value }) => [field.name, value]));
  const row = { key: Id, fixed: { Id, ...values }, fields: {}, leftOut: [] };
  const result = (await save(client, new NumberFields(), { object }, [row])).get(Id);
  if (result?.ok === false) throw result.error;
}
