import { textAt } from '../../base/values/json.js';
import type { Finder, Found, Target } from '../../core/adapters/destination.js';
import type { Connect } from './client.js';
import { unconfirmed } from './failure.js';
import { byRecordId, lookUp, type StoredRecord } from './lookup.js';
import { Search } from './search.js';
import { ADDITIONAL_EMAILS, fromProperties, isContactEmail, isContacts, listIn } from './values.js';

export function createFinder(connect: Connect): Finder {
  const search = new Search();
  const byUnique = async (...[target, field, values, fields, call]: Parameters<Finder['byValue']>) => {
    const index = { object: target.object, keyField: field };
    const found = await lookUp(connect(call), index, values, propertiesFor(target, fields));
    return mapValues(found, (record) => [toFound(target, fields, record)]);
  };
  return {
    identityField: 'email',
    async byId(target, ids, fields, call) {
      const found = await lookUp(connect(call), byRecordId(target.object), ids, propertiesFor(target, fields));
      return mapValues(found, (record) => toFound(target, fields, record));
    },
    byKey: (target, keys, fields, call) => byUnique(target, target.keyField, keys, fields, call),
    async byValue(target, field, values, fields, call) {
      if (isContactEmail(target.object, field)) return byUnique(target, field, values, fields, call);
      const found = await search.find(connect(call), target.object, field, values, propertiesFor(target, fields));
      return mapValues(found, (records) => records.map((record) => toFound(target, fields, record)));
    },
    async merge({ object }, primary, other, call) {
      const payload = { primaryObjectId: primary.id, objectIdToMerge: other.id };
      const { json } = await connect(call).request('POST', 'objects', [object, 'merge'], payload);
      const id = textAt(json, 'id');
      if (!id) throw unconfirmed('the merge');
      return id;
    },
  };
}

function propertiesFor({ object, keyField }: Target, fields: string[]): string[] {
  return [keyField, ...fields, ...(isContacts(object) ? [ADDITIONAL_EMAILS] : [])];
}

function toFound({ keyField }: Target, fields: string[], { id, properties, createdAtMs }: StoredRecord): Found {
  const email = listIn(properties, ADDITIONAL_EMAILS).map((address) => address.toLowerCase());
  return {
    id,
    key: textAt(properties, keyField) ?? null,
    fields: fromProperties(properties, fields),
    ...(email.length > 0 && { secondary: { email } }),
    createdAtMs,
  };
}

function mapValues<From, To>(map: Map<string, From>, convert: (value: From) => To): Map<string, To> {
  return new Map([...map].map(([key, value]) => [key, convert(value)]));
}
