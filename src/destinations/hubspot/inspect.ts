import { type Json, listAt, textAt, valueAt } from '../../base/values/json.js';
import type { Call, Finding, Target, Usage } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { type Capacity, rollupFindings } from '../shared/rollups.js';
import { attempt } from '../shared/steps.js';
import type { Client, Connect } from './client.js';
import { optionFindings, pipelineFindings } from './inspect-choices.js';
import { linkFindings } from './inspect-links.js';
import { missingProperties } from './missing-properties.js';
import { isContactEmail } from './values.js';

/** What a new record needs, by the names and the type ID of its object. */
const REQUIRED: [object: RegExp, properties: string[]][] = [
  [/^(deals?|0-3)$/i, ['dealname', 'dealstage', 'pipeline']],
  [/^(tickets?|0-5)$/i, ['subject', 'hs_pipeline', 'hs_pipeline_stage']],
  [/^(line_items?|0-8)$/i, ['name', 'quantity', 'price']],
  [/^(orders?|0-123)$/i, ['hs_order_name']],
  [/^(invoices?|0-53)$/i, ['hs_currency']],
];

const CAPACITIES = new Map<string, Capacity>([
  ['number', 'decimals'],
  ['string', 'text'],
  ['date', 'ordered'],
  ['datetime', 'ordered'],
  ['enumeration', 'ordered'],
]);

/** Each request gets a client of its own, because one that has met a 403 asks nothing more. */
export async function inspect(connect: Connect, target: Target, usage: Usage, call: Call): Promise<Finding[]> {
  const { object } = target;
  const listing = await attempt(connect(call).request('GET', 'properties', [object]));
  if (listing instanceof WriteError && listing.details.httpStatus !== 403) throw listing;
  const scopes = await scopeFindings(() => connect(call), object);
  if (listing instanceof WriteError) {
    return [...scopes, { problem: `The properties of ${object} cannot be checked. ${listing.message}` }];
  }
  const definitions = listAt(listing.json, 'results').filter((entry) => valueAt(entry, 'archived') !== true);
  if (definitions.length === 0) {
    const message = `HubSpot listed no properties of ${object}. Check the destination's baseUrl`;
    throw new WriteError('unusable', message, { category: 'not_found' });
  }
  const byName = new Map(definitions.map((definition) => [textAt(definition, 'name'), definition]));
  return [
    ...scopes,
    ...keyFindings(target, byName.get(target.keyField)),
    ...missingProperties(connect, target, usage, byName),
    ...usage.fields.flatMap((field) => fieldFindings(object, field, byName.get(field))),
    ...(usage.matchBy ?? []).flatMap((field) => matchFindings(object, field, byName.get(field))),
    ...requiredFindings(target, usage),
    ...optionFindings(object, usage, byName),
    ...(await pipelineFindings(connect(call), object, usage)),
    ...rollupFindings(usage, (field) => {
      const type = textAt(byName.get(field), 'type');
      if (type === undefined) return undefined;
      return { name: `The property "${field}" of ${object}`, type, holds: CAPACITIES.get(type) ?? 'nothing' };
    }),
    ...(await linkFindings(() => connect(call), object, usage.links)),
  ];
}

function requiredFindings({ object, keyField }: Target, { fields, creates }: Usage): Finding[] {
  const required = REQUIRED.find(([pattern]) => pattern.test(object))?.[1] ?? [];
  // A line item takes its name and price from its product.
  const given = [keyField, ...fields, ...(fields.includes('hs_product_id') ? ['name', 'price'] : [])];
  const absent = required.filter((name) => !given.includes(name));
  if (creates === false || absent.length === 0) return [];
  const problem = `HubSpot requires ${absent.join(', ')} on new ${object}, which no route writes. Add to the route's fields, or set create: false on the record.`;
  return [{ problem, isWarning: true }];
}

/** No read shows whether a token may write. A batch with no inputs needs the same scope and can touch no record. */
async function scopeFindings(client: () => Client, object: string): Promise<Finding[]> {
  const probes = [
    ['read', 'read', { inputs: [], properties: [], propertiesWithHistory: [] }],
    ['write', 'upsert', { inputs: [] }],
  ] satisfies [string, string, Json][];
  const findings: Finding[] = [];
  for (const [access, endpoint, payload] of probes) {
    const reply = await attempt(client().request('POST', 'objects', [object, 'batch', endpoint], payload));
    // A 400 objects to the empty batch, not to the token.
    if (!(reply instanceof WriteError) || reply.details.httpStatus === 400) continue;
    if (reply.details.httpStatus !== 403) throw reply;
    findings.push({ problem: `The token may not ${access} ${object}. ${reply.message}` });
  }
  return findings;
}

function keyFindings({ object, keyField }: Target, key: Json | undefined): Finding[] {
  if (key === undefined) return [];
  if (isContactEmail(object, keyField)) {
    const problem = `HubSpot does not support partial upserts by "email", and an address can change. Use a unique property of your own as the keyField of ${object}, with match.by: [email].`;
    return [{ problem, isWarning: true }];
  }
  if (valueAt(key, 'hasUniqueValue') === true) return fieldFindings(object, keyField, key);
  const advice = 'HubSpot cannot change that afterwards, so choose a new keyField.';
  return [{ problem: `The key property "${keyField}" of ${object} does not require unique values. ${advice}` }];
}

function fieldFindings(object: string, field: string, definition: Json | undefined): Finding[] {
  const isReadOnly = ['calculated', 'modificationMetadata.readOnlyValue'].some(
    (flag) => valueAt(definition, flag) === true,
  );
  return isReadOnly ? [{ problem: `The property "${field}" of ${object} is read-only. Write to another one.` }] : [];
}

function matchFindings(object: string, field: string, definition: Json | undefined): Finding[] {
  // A match field is a mapped one, so an unknown one has been reported already.
  if (definition === undefined || isContactEmail(object, field)) return [];
  const type = textAt(definition, 'type') ?? '';
  if (['date', 'datetime', 'bool'].includes(type)) {
    return [
      {
        problem: `Records cannot be matched by the ${type} property "${field}" of ${object}. Match by text or a number.`,
      },
    ];
  }
  const problem = `Matching ${object} by "${field}" uses HubSpot's search, which lags behind writes. A record that someone else made seconds earlier can be missed.`;
  return [{ problem, isWarning: true }];
}
