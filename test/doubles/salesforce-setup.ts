import { failed, refuse } from './salesforce-org.js';

export const USER_ID = '005000000000001AAA';
const NAME = /^[A-Za-z](_?[A-Za-z\d]){0,39}$/;

/** What an admin does in Setup: custom fields, and the permission sets that let the integration user see them. */
export function setupOf(org, quirks) {
  const sets = [];
  const assignments = [];
  const bad = (message) => refuse(400, 'FIELD_INTEGRITY_EXCEPTION', message);

  function checkMayGrant() {
    if (!quirks.mayGrant) throw refuse(400, 'INSUFFICIENT_ACCESS_OR_READONLY', 'insufficient access rights');
  }

  function definitionOf(name, metadata) {
    const { type, length, externalId, unique, caseSensitive, precision, scale, referenceTo } = metadata;
    if (type === 'Text' && length <= 255) return { length, externalId, idLookup: externalId, unique, caseSensitive };
    if (type === 'Number' && precision <= 18 && scale <= precision) return { type: 'double', scale };
    if (type === 'Date' || type === 'DateTime') return { type: type.toLowerCase() };
    if (type === 'Checkbox' && 'defaultValue' in metadata) return { type: 'boolean', nillable: false };
    if (type !== 'Lookup' || !org.schema.has(referenceTo)) throw bad(`Bad ${type} field`);
    if (!NAME.test(metadata.relationshipName ?? '')) throw bad('Bad relationship name');
    const childRelationshipName = `${metadata.relationshipName}__r`;
    if (org.children(referenceTo).some(({ relationshipName }) => relationshipName === childRelationshipName))
      throw bad('There is already a child relationship of that name');
    const relationshipName = name.replace(/c$/, 'r');
    return { type: 'reference', relationshipName, referenceTo: [referenceTo], childRelationshipName };
  }

  function createField({ body: { FullName, Metadata } }) {
    const [object, name] = FullName.split('.');
    if (!name.endsWith('__c') || !NAME.test(name.slice(0, -3)) || !(Metadata.label?.length <= 40))
      throw bad('Bad name');
    if (org.schema.get(object).has(name.toLowerCase())) throw refuse(400, 'DUPLICATE_DEVELOPER_NAME', 'Name in use');
    org.define(object, name, { ...definitionOf(name, Metadata), hidden: quirks.newFieldsHidden });
    return { id: '00N000000000001AAA', success: true };
  }

  function insert({ body }, type) {
    checkMayGrant();
    const isSet = type === 'PermissionSet';
    const rows = isSet ? sets : assignments;
    const isValid = isSet ? body.Name && body.Label : sets.some(({ Id }) => Id === body.PermissionSetId);
    if (!isValid) throw refuse(400, 'REQUIRED_FIELD_MISSING', 'Required fields are missing');
    if (rows.some((row) => Object.entries(body).every(([name, value]) => row[name] === value)))
      throw refuse(400, 'DUPLICATE_VALUE', 'duplicate value found');
    const Id = `${isSet ? '0PS' : '0Pa'}${String(rows.length + 1).padStart(12, '0')}AAA`;
    rows.push({ ...body, Id });
    return { id: Id, success: true, errors: [] };
  }

  function permit({ body }) {
    checkMayGrant();
    return body.records.map(({ attributes, ParentId, SobjectType, Field, PermissionsRead, PermissionsEdit }) => {
      const [object, name] = Field.split('.');
      const field = object === SobjectType && org.schema.get(object)?.get(name.toLowerCase());
      if (attributes.type !== 'FieldPermissions' || !field || !PermissionsRead)
        return failed('INVALID_OR_NULL_FOR_RESTRICTED_PICKLIST', `bad value: ${Field}`);
      if (assignments.some((one) => one.PermissionSetId === ParentId && one.AssigneeId === USER_ID))
        Object.assign(field, { hidden: false, createable: PermissionsEdit, updateable: PermissionsEdit });
      return { id: '01k000000000001AAA', success: true, errors: [] };
    });
  }

  return {
    routes: [
      [/^POST tooling\/sobjects\/CustomField$/, createField],
      [/^POST sobjects\/(PermissionSet|PermissionSetAssignment)$/, insert],
      [/^POST composite\/sobjects$/, permit],
    ],
    /** Undefined for a query about anything else. */
    query(soql) {
      const [, assignment, where] = /^SELECT Id FROM PermissionSet(Assignment)? WHERE (.+)$/.exec(soql) ?? [];
      if (!where) return undefined;
      const filters = where.split(' AND ').map((filter) => /^(\w+) = '(\w+)'$/.exec(filter));
      return (assignment ? assignments : sets).filter((row) => filters.every(([, name, value]) => row[name] === value));
    },
  };
}
