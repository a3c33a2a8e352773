/** Lines and totals, for the oracle. Amounts are added in whole cents. */

/** The facts, each followed by what its list means for the lines of its record. */
export function withLines(facts) {
  const listed = new Map();
  return facts.flatMap((fact) => {
    if (!fact.lines) return [fact];
    const removed = (listed.get(fact.key) ?? []).filter(({ key }) => !fact.lines.some((line) => line.key === key));
    listed.set(fact.key, fact.lines);
    const items = String(fact.lines.reduce((sum, { quantity }) => sum + quantity, 0));
    return [
      { ...fact, fields: { ...fact.fields, items } },
      ...removed.map(({ key }) => ({ object: 'lines', key, deleted: true })),
      ...fact.lines.map(({ key, quantity }) => ({
        object: 'lines',
        key,
        fields: { quantity: String(quantity) },
        parent: fact.key,
      })),
    ];
  });
}

/** A contact that is kept after its last delete has whatever totals had been written by then. */
export function allowTotals(person, records) {
  const orders = [...records.values()].filter(({ parent }) => person.keys.includes(parent));
  const cents = orders.reduce((sum, { fields }) => sum + Math.round(fields.amount * 100), 0);
  if (!person.key) person.unjudged = person.keys.length > 0 ? ['spent', 'orders'] : [];
  else
    Object.assign(person.allowed, {
      spent: [cents === 0 ? '0' : (cents / 100).toFixed(2)],
      orders: [String(orders.length)],
    });
}
