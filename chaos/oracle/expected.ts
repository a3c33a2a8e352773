import { expectedPeople } from './people.js';
import { allowTotals, withLines } from './totals.js';

/** The expected CRM, from playing the facts in their true order. This folder imports no product code. */
export function expectedCrm(facts, curated = [], { hasTotals = false } = {}) {
  const isContact = ({ object }) => object === 'contacts';
  const people = expectedPeople(facts.filter(isContact), curated);
  const records = new Map();
  const deleted = new Set();
  /** By business key: the records of which exactly one is wanted. */
  const choices = new Map();
  for (const { object, key, fields, parent, once, deleted: isDelete } of withLines(facts).filter(
    (fact) => !isContact(fact),
  )) {
    if (isDelete) {
      records.delete(key);
      deleted.add(key);
      continue;
    }
    const all = Object.entries({ ...records.get(key)?.fields, ...fields });
    records.set(key, { object, parent, once, fields: Object.fromEntries(all.filter(([, value]) => value !== null)) });
    if (once) choices.set(once, [...(choices.get(once) ?? []), key]);
  }
  for (const record of records.values()) record.links = [];
  const personOf = new Map(people.flatMap((person) => person.keys.map((key) => [key, person])));
  for (const [key, record] of records) {
    const { parent, links } = record;
    const person = personOf.get(parent);
    if (person?.key) links.push(person.name);
    // A kept contact has the links that were made before its last delete arrived.
    else if (person?.curated) record.optionalLink = person.name;
    if (!records.has(parent)) continue;
    links.push(parent);
    records.get(parent).links.push(key);
  }
  if (hasTotals) for (const person of people) allowTotals(person, records);
  return { records, deleted, choices, people };
}
