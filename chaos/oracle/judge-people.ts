const show = (value) => JSON.stringify(value) ?? 'empty';

/** Compares `[label, contact]` pairs with the people. `names` says whose each contact is, by its label. */
export function judgePeople(people, contacts) {
  const found = { lost: [], duplicated: [], stale: [], 'duplicated people': [], 'curated values lost': [] };
  const owners = new Map(people.flatMap((person) => [...person.keys, ...person.addresses].map((id) => [id, person])));
  const held = new Map(people.map((person) => [person, []]));
  const names = new Map();
  for (const [label, { fields }] of contacts) {
    const person = owners.get(label) ?? owners.get(fields.email);
    if (!person) {
      found.duplicated.push(`${label} is in the CRM, and no event asked for it`);
      continue;
    }
    held.get(person).push({ label, fields });
    names.set(label, person.name);
  }
  for (const [person, own] of held) judgePerson(person, own, found);
  return { found, names };
}

function judgePerson({ name, key, curated, allowed, unjudged }, own, found) {
  if (own.length > 1) {
    found['duplicated people'].push(`${name} is in the CRM as ${own.map(({ label }) => label).join(' and ')}`);
  } else if (own.length === 0) {
    if (key) found.lost.push(`${name} is not in the CRM`);
    for (const field of Object.keys(curated ?? {})) {
      found['curated values lost'].push(`${field} of ${name} went with its record`);
    }
  } else if (!key && !curated) {
    found.stale.push(`${name} was deleted, and is in the CRM as ${own[0].label}`);
  } else {
    const [{ label, fields }] = own;
    const heldKey = label.startsWith('#') ? undefined : label;
    if (heldKey !== key) found.stale.push(`the key of ${name} is ${show(heldKey)}, and should be ${show(key)}`);
    for (const field of Object.keys({ ...allowed, ...fields })) {
      const values = allowed[field] ?? [undefined];
      if (values.includes(fields[field]) || unjudged?.includes(field)) continue;
      const wasCurated = curated?.[field] !== undefined && values.includes(curated[field]);
      found[wasCurated ? 'curated values lost' : 'stale'].push(
        `${field} of ${name} is ${show(fields[field])}, and should be ${values.map(show).join(' or ')}`,
      );
    }
  }
}
