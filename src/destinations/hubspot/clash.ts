import { WriteError } from '../../core/adapters/write-error.js';

/** HubSpot words a clash one way when it would create a contact, and another for any other unique value. */
const CONTACT_EXISTS = /Contact already exists(?:\. Existing ID: (\d+))?/;
const VALUE_TAKEN = /propertyName=(\w+),.*?(?:(\d+) )?already has that value\.?$/s;

/** The plain form of a refusal that says that one of `properties` has a unique value of another record. */
export function asClash(error: WriteError, properties: Record<string, string>): WriteError | undefined {
  if (error.kind !== 'refused') return undefined;
  const taken = VALUE_TAKEN.exec(error.message);
  const exists = CONTACT_EXISTS.exec(error.message);
  if (!taken && !exists) return undefined;
  const takenField = taken?.[1] ?? 'email';
  const ownerId = taken ? taken[2] : exists?.[1];
  const value = [takenField, properties[takenField]].filter(Boolean).join(' ');
  const owner = ownerId ? `HubSpot record ${ownerId}` : 'another HubSpot record';
  return new WriteError('refused', `The ${value} belongs to ${owner}`, {
    category: 'conflict',
    httpStatus: error.details.httpStatus,
    takenField,
  });
}
