import { defineProperties, problemWith, REQUIRED } from './hubspot-properties.js';
import { SearchIndex } from './hubspot-search.js';
import { Refusal } from './server.js';

export function refuse(status, category, message, more = {}) {
  return new Refusal(status, { status: 'error', category, message, ...more });
}

const listOf = (text) => text?.split(';').filter(Boolean) ?? [];
const emailsOf = ({ email, hs_additional_emails }) =>
  listOf(`${email ?? ''};${hs_additional_emails ?? ''}`.toLowerCase());

/** The records and associations of one account, and the rules for changing them. */
export class Account {
  records = new Map();
  /** Record ID to the IDs that it is associated with, each with a set of labels that both directions share. */
  associations = new Map();
  #lastId = 500;

  /** `object/property/value` to a record ID, for unique values, secondary addresses and the IDs of merged records. */
  #owners = new Map();
  /** While `atomically` runs, each change as `[id, the record before]`. */
  #undo;

  constructor(properties, quirks, searchLagMs) {
    this.searchIndex = new SearchIndex(searchLagMs);
    this.quirks = quirks;
    this.definitions = defineProperties(properties);
  }

  all(object) {
    return [...this.records.values()].filter((record) => record.object === object);
  }

  find(object, value, property = 'hs_object_id') {
    const wanted = property === 'email' ? value.toLowerCase() : value;
    const record = this.records.get(
      property === 'hs_object_id' ? value : this.#owners.get(`${object}/${property}/${wanted}`),
    );
    return record?.object === object ? record : undefined;
  }

  /** Like `find`, but the ID of a merged record gives its survivor. */
  follow(object, value, property = 'hs_object_id') {
    const record = this.find(object, value, property);
    return record ?? (property === 'hs_object_id' ? this.find(object, value, 'hs_merged_object_ids') : undefined);
  }

  isUnique(object, name) {
    return (object === 'contacts' && name === 'email') || this.definitions.get(object).get(name)?.unique === true;
  }

  /** Updates `existing`, or creates a record. A refused write changes nothing. */
  save(object, existing, values, createdAtMs = existing?.createdAtMs ?? Date.now()) {
    this.#checkValues(object, values);
    const isChecked = this.quirks.requiresFields || !['deals', 'tickets'].includes(object);
    const absent = isChecked && !existing ? REQUIRED[object]?.filter((name) => !values[name]) : [];
    if (absent?.length) {
      const message = `Error creating ${object}. Some required properties were not set: ${absent.join(', ')}`;
      throw refuse(400, 'VALIDATION_ERROR', message, { context: { properties: absent } });
    }
    this.#checkClashes(object, existing, values);
    const id = existing?.id ?? String(++this.#lastId);
    const properties = { ...existing?.properties, hs_object_id: id };
    for (const [name, value] of Object.entries(values)) {
      const appends = this.definitions.get(object).get(name).type === 'enumeration' && value.startsWith(';');
      if (value === '') delete properties[name];
      else if (appends) properties[name] = `${properties[name] ?? ''}${value}`.replace(/^;/, '');
      else properties[name] = name === 'email' ? value.toLowerCase() : value;
    }
    const secondary = listOf(properties.hs_additional_emails);
    if (secondary.includes(properties.email)) {
      const swapped = secondary.map((email) => (email === properties.email ? existing?.properties.email : email));
      properties.hs_additional_emails = swapped.filter(Boolean).join(';');
    }
    return this.#put(id, { id, object, properties, createdAtMs });
  }

  remove(id) {
    this.#put(id, undefined);
    for (const other of this.linked(id).keys()) this.linked(other).delete(id);
    this.associations.delete(id);
  }

  /** Replaces both records with one that has a new ID. */
  merge(object, primaryId, otherId) {
    const both = [primaryId, otherId].map((id) => this.find(object, id));
    const [primary, other] = both;
    if (!primary || !other) throw refuse(404, 'OBJECT_NOT_FOUND', 'resource not found');
    if (primary === other) throw refuse(400, 'VALIDATION_ERROR', 'Cannot merge a record into itself');
    const id = String(++this.#lastId);
    const absorbed = both.flatMap((record) => [record.id, ...listOf(record.properties.hs_merged_object_ids)]);
    const properties = {
      ...other.properties,
      ...primary.properties,
      hs_object_id: id,
      hs_merged_object_ids: absorbed.join(';'),
    };
    const secondary = both
      .flatMap((record) => emailsOf(record.properties))
      .filter((email) => email !== properties.email);
    if (object === 'contacts' && secondary.length > 0) properties.hs_additional_emails = secondary.join(';');
    const links = both.flatMap((record) => [...this.linked(record.id)]).filter(([to]) => !absorbed.includes(to));
    for (const record of both) this.remove(record.id);
    for (const [to, labels] of links) this.link(id, to, [...labels, ...(this.linked(id).get(to) ?? [])]);
    return this.#put(id, { id, object, properties, createdAtMs: Math.min(primary.createdAtMs, other.createdAtMs) });
  }

  /** Runs `work`, and undoes its record changes if it throws. */
  atomically(work) {
    const undo = [];
    this.#undo = undo;
    try {
      return work();
    } catch (error) {
      this.#undo = undefined;
      for (const [id, record] of undo.toReversed()) this.#put(id, record);
      throw error;
    } finally {
      this.#undo = undefined;
    }
  }

  linked(id) {
    if (!this.associations.has(id)) this.associations.set(id, new Map());
    return this.associations.get(id);
  }

  /** `labels` replace those that the pair has. */
  link(from, to, labels) {
    const shared = new Set(labels);
    this.linked(from).set(to, shared);
    this.linked(to).set(from, shared);
  }

  unlink(from, to) {
    this.linked(from).delete(to);
    this.linked(to).delete(from);
  }

  #put(id, record) {
    const before = this.records.get(id);
    this.#undo?.push([id, before]);
    for (const entry of before ? this.#entriesOf(before) : []) this.#owners.delete(entry);
    for (const entry of record ? this.#entriesOf(record) : []) this.#owners.set(entry, id);
    if (record) this.records.set(id, record);
    else this.records.delete(id);
    this.searchIndex.enqueue(id, record);
    return record;
  }

  #entriesOf({ object, properties }) {
    return Object.entries(properties).flatMap(([name, value]) => {
      if (name === 'hs_merged_object_ids') return listOf(value).map((id) => `${object}/${name}/${id}`);
      if (name === 'hs_additional_emails')
        return listOf(value.toLowerCase()).map((email) => `${object}/email/${email}`);
      // `links` finds records by `ext_id` even where a test has made it not unique.
      return name === 'ext_id' || this.isUnique(object, name) ? `${object}/${name}/${value}` : [];
    });
  }

  #checkValues(object, values) {
    const problems = Object.entries(values).flatMap(([name, value]) => {
      const error = problemWith(name, value, this.definitions.get(object).get(name));
      const message =
        error === 'PROPERTY_DOESNT_EXIST' ? `Property "${name}" does not exist` : `${value} is not valid for ${name}`;
      return error ? [{ isValid: false, message, error, name }] : [];
    });
    if (problems.length === 0) return;
    throw refuse(400, 'VALIDATION_ERROR', `Property values were not valid: ${JSON.stringify(problems)}`, {
      errors: problems.map(({ message, error, name }) => ({ message, code: error, context: { propertyName: [name] } })),
    });
  }

  #checkClashes(object, existing, values) {
    const secondary = listOf(values.hs_additional_emails).map((email) => ['email', email]);
    for (const [name, value] of [...Object.entries(values), ...secondary]) {
      const owner = this.isUnique(object, name) ? this.find(object, value, name) : undefined;
      if (!owner || owner.id === existing?.id) continue;
      if (name === 'email' && !existing) {
        if (!this.quirks.conflictNamesOwner) throw refuse(409, 'CONFLICT', 'Contact already exists');
        const context = { existingId: [owner.id] };
        throw refuse(409, 'CONFLICT', `Contact already exists. Existing ID: ${owner.id}`, { context });
      }
      const coordinates = `PropertyValueCoordinates{portalId=1, propertyName=${name}, value=${value}}`;
      const message = `Cannot set ${coordinates} on ${existing?.id ?? 1}. ${owner.id} already has that value.`;
      throw refuse(400, 'VALIDATION_ERROR', message);
    }
  }
}
