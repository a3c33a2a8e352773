import { Refusal } from './server.js';

export const refuse = (status, errorCode, message) => new Refusal(status, [{ errorCode, message }]);
export const failed = (statusCode, message, fields = []) => ({
  success: false,
  errors: [{ statusCode, message, fields }],
});

const KEY = { externalId: true, idLookup: true, unique: true, caseSensitive: true };
const ACCOUNT = { type: 'reference', relationshipName: 'Account', referenceTo: ['Account'], cascadeDelete: true };
const SYSTEM = { createable: false, updateable: false };
const MERGEABLE = { MasterRecordId: { type: 'id', ...SYSTEM } };
const PERSON = {
  ...MERGEABLE,
  LastName: { nillable: false, length: 80 },
  FirstName: 'string',
  Email: 'email',
  Phone: 'phone',
};
const PREFIXES = { Account: '001', Contact: '003', Opportunity: '006', Lead: '00Q' };
const YEARS_AGO_MS = 3 * 365 * 86_400_000;
const STAGES = [
  'Prospecting',
  'Qualification',
  'Proposal/Price Quote',
  'Negotiation/Review',
  'Closed Won',
  'Closed Lost',
];
export const picklist = (values) => ({
  type: 'picklist',
  picklistValues: values.map((value) => ({ value, label: value, active: true })),
});
const STANDARD = {
  Account: { ...MERGEABLE, Name: { nillable: false } },
  Contact: { ...PERSON, AccountId: ACCOUNT },
  Lead: {
    ...PERSON,
    Company: { nillable: false },
    IsConverted: { type: 'boolean', ...SYSTEM },
    ConvertedContactId: { type: 'id', ...SYSTEM },
  },
  Opportunity: {
    Name: { nillable: false, length: 120 },
    StageName: { ...picklist(STAGES), nillable: false },
    CloseDate: { type: 'date', nillable: false },
    Amount: 'currency',
    Description: { type: 'textarea', length: 32_000 },
    AccountId: ACCOUNT,
  },
};

/** The objects, fields and records of an org, and its rules for a write. */
export class Org {
  schema = new Map();
  records = new Map();
  /** The recycle bin, which only queryAll sees. */
  bin = new Map();
  #created = 0;

  constructor(custom, quirks, duplicateRule) {
    this.duplicateRule = duplicateRule;
    this.quirks = quirks;
    for (const object of Object.keys({ ...STANDARD, ...custom })) {
      if (custom[object] === null) continue;
      this.schema.set(object, new Map());
      this.define(object, 'CreatedDate', { type: 'datetime', ...SYSTEM });
      this.define(object, 'IsDeleted', { type: 'boolean', ...SYSTEM });
      const Id = { type: 'id', createable: false, updateable: false, nillable: false };
      const Ext_Id__c = custom[object]?.Ext_Id__c === null ? null : { ...KEY, ...custom[object]?.Ext_Id__c };
      for (const [name, field] of Object.entries({ Id, ...STANDARD[object], ...custom[object], Ext_Id__c })) {
        if (field) this.define(object, name, typeof field === 'string' ? { type: field } : field);
      }
    }
  }

  define(object, name, field) {
    const usual = { type: 'string', length: 255, createable: true, updateable: true, nillable: true };
    this.schema
      .get(object)
      .set(name.toLowerCase(), { name, ...usual, relationshipName: null, referenceTo: [], ...field });
  }

  fields(object) {
    if (!this.schema.has(object)) throw refuse(404, 'NOT_FOUND', 'The requested resource does not exist');
    return [...this.schema.get(object).values()].filter((field) => !field.hidden);
  }

  field = (object, name) => this.fields(object).find((field) => field.name.toLowerCase() === name.toLowerCase());
  all = (object) => [...this.records.values()].filter((record) => record.object === object).map(({ values }) => values);

  deleted = (object) => [...this.bin.values()].filter((record) => record.object === object).map(({ values }) => values);

  matching(object, field, value, among = this.all(object)) {
    const keepsCase = (field.unique && field.caseSensitive) || ['id', 'reference'].includes(field.type);
    const fold = (text) => (keepsCase || typeof text !== 'string' ? text : text.toLowerCase());
    return among.filter((values) => fold(values[field.name]) === fold(value));
  }

  /** The lookups to an object, as its describe lists them. */
  children(object) {
    return [...this.schema.keys()].flatMap((childSObject) =>
      this.fields(childSObject)
        .filter(({ referenceTo }) => referenceTo.includes(object))
        .map(({ name, cascadeDelete = false, childRelationshipName = `${childSObject}_${name}` }) => ({
          childSObject,
          field: name,
          relationshipName: childRelationshipName,
          cascadeDelete,
        })),
    );
  }

  create(object, values, ageMs = 0) {
    const Id = `${PREFIXES[object] ?? 'a00'}${String(++this.#created).padStart(12, '0')}${object === 'Lead' ? 'EAA' : 'AAA'}`;
    const CreatedDate = new Date(Date.now() - ageMs).toISOString().replace('Z', '+0000');
    this.records.set(Id, { object, values: { CreatedDate, ...values, Id } });
    return Id;
  }

  seed = (object, values) => this.create(object, values, YEARS_AGO_MS);

  living(id) {
    if (!this.records.has(id)) throw new Error(`The org has no record ${id}`);
    return this.records.get(id);
  }

  remove(id) {
    const record = this.records.get(id);
    if (!record) return false;
    this.records.delete(id);
    this.bin.set(id, record);
    record.values.IsDeleted = true;
    for (const { childSObject, field, cascadeDelete } of this.children(record.object)) {
      for (const child of this.all(childSObject).filter((values) => values[field] === id)) {
        if (cascadeDelete) this.remove(child.Id);
        else child[field] = null;
      }
    }
    return true;
  }

  /** Moves the other's children to the primary, and none of its values. */
  merge(primaryId, otherId) {
    const { object, values } = this.living(otherId);
    if (this.living(primaryId).object !== object) throw new Error('Only records of one object can be merged');
    for (const { childSObject, field } of this.children(object)) {
      for (const child of this.all(childSObject)) if (child[field] === otherId) child[field] = primaryId;
    }
    values.MasterRecordId = primaryId;
    this.remove(otherId);
  }

  /** Custom fields, the key among them, are carried over only if they are in `mapped`. */
  convertLead(id, { into, mapped = [] } = {}) {
    const lead = this.living(id).values;
    const contact = this.living(into ?? this.create('Contact', {})).values;
    for (const name of ['LastName', 'FirstName', 'Email', 'Phone', ...mapped])
      if (lead[name] != null) contact[name] ??= lead[name];
    Object.assign(lead, { IsConverted: true, ConvertedContactId: contact.Id });
    return contact.Id;
  }

  /** Like the standard rules, it compares Leads and Contacts with each other, here by email. */
  #duplicates(object, { Email }, existing, allowSave) {
    const people = ['Contact', 'Lead'];
    const alerts = this.duplicateRule === 'alert';
    if (!this.duplicateRule || !people.includes(object) || !Email || Email === existing?.Email || (alerts && allowSave))
      return undefined;
    const matchRecords = people
      .flatMap(this.all)
      .filter((other) => other !== existing && !other.IsConverted && other.Email?.toLowerCase() === Email.toLowerCase())
      .map(({ Id }) => ({ record: { Id } }));
    if (matchRecords.length === 0) return undefined;
    const result = failed('DUPLICATES_DETECTED', 'Use one of these records?');
    const { duplicateResultKey } = this.quirks;
    if (duplicateResultKey)
      result.errors[0][duplicateResultKey] = { allowSave: alerts, matchResults: [{ matchRecords }] };
    return result;
  }

  /** The name of the first field whose value has the wrong type. */
  mistyped(object, record) {
    return Object.keys(record).find((name) => {
      const value = record[name];
      const type = this.field(object, name)?.type;
      if (!type || value === null) return false;
      if (type === 'boolean') return typeof value !== 'boolean';
      if (type === 'date') return !/^\d{4}-\d\d-\d\d$/.test(value);
      if (!['currency', 'double', 'int', 'percent'].includes(type)) return typeof value === 'object';
      return typeof value !== 'number' && !(this.quirks.numbersAsText && /^-?\d+(\.\d+)?$/.test(value));
    });
  }

  upsert(object, key, input, allowSave) {
    const matches = this.matching(object, key, input[key.name]);
    if (matches.length > 1) return failed('DUPLICATE_EXTERNAL_ID', `${key.name}: more than one record found`);
    const result = this.save(object, matches[0], input, allowSave);
    return result.success ? { ...result, created: matches.length === 0 } : result;
  }

  update(object, { Id, ...input }, allowSave) {
    if (this.bin.has(Id)) return failed('ENTITY_IS_DELETED', 'entity is deleted');
    if (this.records.get(Id)?.object !== object)
      return failed('INVALID_CROSS_REFERENCE_KEY', 'invalid cross reference id');
    return this.save(object, this.records.get(Id).values, input, allowSave);
  }

  save(object, existing, { attributes, ...input }, allowSave) {
    if (existing?.IsConverted) return failed('CANNOT_UPDATE_CONVERTED_LEAD', 'cannot reference converted lead');
    const values = {};
    for (const [name, value] of Object.entries(input)) {
      const link = this.fields(object).find((field) => field.relationshipName === name);
      const field = link ?? this.field(object, name);
      if (!field) return failed('INVALID_FIELD', `No such column '${name}' on sobject of type ${object}`);
      if (!field[existing ? 'updateable' : 'createable']) {
        return failed('INVALID_FIELD_FOR_INSERT_UPDATE', `Unable to create/update fields: ${name}`, [name]);
      }
      if (value?.length > field.length) return failed('STRING_TOO_LONG', `${name}: data value too large`, [name]);
      values[field.name] = field.type === 'currency' && value !== null ? Number(value) : value;
      const holder =
        field.unique && value !== null && this.matching(object, field, value).find((other) => other !== existing);
      if (holder)
        return failed(
          'DUPLICATE_VALUE',
          this.quirks.namesDuplicate
            ? `duplicate value found: ${field.name} duplicates value on record with id: ${holder.Id}`
            : 'duplicate value found: <unknown> duplicates value on record with id: <unknown>',
        );
      if (
        !link &&
        field.type === 'reference' &&
        value !== null &&
        !field.referenceTo.includes(this.records.get(value)?.object)
      )
        return failed('INVALID_CROSS_REFERENCE_KEY', 'invalid cross reference id', [field.name]);
      if (!link) continue;
      const [to] = link.referenceTo;
      const [[by, id] = []] = Object.entries(value ?? {});
      if (!by || !this.field(to, by)?.idLookup) return failed('INVALID_FIELD', `${name} needs an external ID`);
      values[field.name] = this.matching(to, this.field(to, by), id)[0]?.Id;
      if (!values[field.name]) {
        return failed('INVALID_FIELD', `Foreign key external ID: ${id} not found for field ${by} in entity ${to}`);
      }
    }
    const merged = { ...existing, ...values };
    const missing = this.fields(object)
      .filter(
        ({ name, type, createable, nillable }) =>
          createable && !nillable && type !== 'boolean' && (merged[name] ?? '') === '',
      )
      .map(({ name }) => name);
    if (missing.length > 0)
      return failed('REQUIRED_FIELD_MISSING', `Required fields are missing: [${missing}]`, missing);
    const duplicates = this.#duplicates(object, values, existing, allowSave);
    if (duplicates) return duplicates;
    const id = existing ? Object.assign(existing, values).Id : this.create(object, values);
    return { id, success: true, errors: [] };
  }
}
