/** Who the people are, and what each one's contact may hold, from the facts in their true order. */

const FILL_FIELDS = ['lastname'];

const order = (a, b) => Number(a > b) - Number(a < b);
const newestFirst = (a, b) => b.atMs - a.atMs || order(b.event, a.event);
const oldestFirst = (a, b) => a.changes[0].atMs - b.changes[0].atMs || order(a.key, b.key);

/**
 * A person is `{name, keys, addresses, curated, key, allowed}`. `key` is what the key field holds, and is undefined
 * when no key lives. `allowed` has the values that each field may have, with undefined for empty.
 */
export function expectedPeople(facts, curatedContacts) {
  const byKey = new Map();
  for (const fact of facts) byKey.set(fact.key, [...(byKey.get(fact.key) ?? []), fact]);
  const customers = [...byKey].map(([key, own]) => ({
    key,
    changes: own.filter(({ deleted }) => !deleted),
    isAlive: !own.at(-1).deleted,
  }));
  return groupsOf(customers, curatedContacts).map(({ addresses, members, curated }) => {
    const living = members.filter(({ isAlive }) => isAlive).sort(oldestFirst);
    const dead = members.filter(({ isAlive }) => !isAlive);
    const given = members.flatMap(({ changes }) => changes.map(({ fields }) => fields));
    const names = new Set([curated ?? {}, ...given].flatMap(Object.keys));
    return {
      name: members[0]?.key ?? curated.email,
      keys: members.map(({ key }) => key),
      addresses,
      curated,
      key: living[0]?.key,
      allowed: Object.fromEntries([...names].map((name) => [name, allowedValues(name, living, dead, curated)])),
    };
  });
}

/** Whatever has ever shared an address is one person. */
function groupsOf(customers, curatedContacts) {
  const byAddress = new Map(
    curatedContacts.map((curated) => [curated.email, { addresses: [curated.email], members: [], curated }]),
  );
  for (const customer of customers) {
    const own = customer.changes.map(({ fields }) => fields.email);
    const parts = [...new Set(own.flatMap((address) => byAddress.get(address) ?? []))];
    const group = {
      addresses: [...new Set([...parts.flatMap(({ addresses }) => addresses), ...own])],
      members: [...parts.flatMap(({ members }) => members), customer],
      curated: parts.find(({ curated }) => curated)?.curated,
    };
    for (const address of group.addresses) byAddress.set(address, group);
  }
  return [...new Set(byAddress.values())];
}

function allowedValues(name, living, dead, curated) {
  const hasValue = ({ fields }) => (fields[name] ?? null) !== null;
  const typed = curated?.[name];
  if (typed !== undefined && FILL_FIELDS.includes(name)) return [typed];
  const [newest] = living
    .map(({ changes }) => changes.at(-1))
    .filter(hasValue)
    .sort(newestFirst);
  if (newest) return [newest.fields[name]];
  if (!curated || living.some(({ changes }) => changes.some(hasValue))) return [undefined];
  // A delete clears nothing on an adopted record, so what stays of a deleted key depends on what arrived before it.
  const left = dead.flatMap(({ changes }) =>
    changes.some(hasValue) ? changes.slice(changes.findIndex(hasValue)).map(({ fields }) => fields[name]) : [],
  );
  return [...new Set([typed, ...left.map((value) => value ?? undefined)])];
}
