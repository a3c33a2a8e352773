import { judgePeople } from './judge-people.js';

const describe = ({ object, fields, links }) =>
  JSON.stringify([object, Object.fromEntries(Object.entries(fields).sort()), links.toSorted()]);

/** `contents` maps each key, or `#id` where there is none, to `{object, fields, links}`. Returns a line for each difference. */
export function differences({ records, deleted, choices, people }, contents) {
  const isContact = ([, { object }]) => object === 'contacts';
  const { found, names } = judgePeople(people, [...contents].filter(isContact));
  const actual = new Map();
  for (const [key, record] of [...contents].filter((entry) => !isContact(entry))) {
    const links = record.links.map((link) => names.get(link) ?? link);
    actual.set(key, { ...record, links: links.filter((link) => link !== records.get(key)?.optionalLink) });
  }
  for (const [key, wanted] of records) {
    if (!actual.has(key)) {
      if (!wanted.once) found.lost.push(`${key} is not in the CRM`);
    } else if (describe(actual.get(key)) !== describe(wanted)) {
      found.stale.push(`${key} is ${describe(actual.get(key))}, and should be ${describe(wanted)}`);
    }
  }
  for (const key of actual.keys()) {
    if (records.has(key)) continue;
    if (deleted.has(key)) found.stale.push(`${key} was deleted, and is in the CRM`);
    else found.duplicated.push(`${key} is in the CRM, and no event asked for it`);
  }
  for (const [once, keys] of choices) {
    const written = keys.filter((key) => actual.has(key));
    if (written.length === 0) found.lost.push(`${once} is not in the CRM`);
    if (written.length > 1) found.duplicated.push(`${once} is in the CRM as ${written.join(' and ')}`);
  }
  return found;
}
