/** HubSpot lowers stored text but not the terms of an `IN`, and compares options as they are. */
function indexed(type, value) {
  if (type === 'number') return String(Number(value));
  return type === 'enumeration' ? value : value.toLowerCase();
}

/** The records as search sees them, `lagMs` behind the account. */
export class SearchIndex {
  #pending = [];
  #records = new Map();
  /** For each property that has been searched, its values' record IDs. */
  #columns = new Map();

  constructor(lagMs = 0) {
    this.lagMs = lagMs;
  }

  /** No `record` means that it is gone. */
  enqueue(id, record) {
    this.#pending.push({ id, record, dueAtMs: Date.now() + this.lagMs });
  }

  apply(id, record) {
    for (const column of this.#columns.values()) {
      idsAt(column, this.#records.get(id))?.delete(id);
      idsAt(column, record)?.add(id);
    }
    if (record) this.#records.set(id, record);
    else this.#records.delete(id);
  }

  find(object, property, type, terms) {
    const waiting = this.#pending.findIndex(({ dueAtMs }) => dueAtMs > Date.now());
    const due = this.#pending.splice(0, waiting < 0 ? this.#pending.length : waiting);
    for (const { id, record } of due) this.apply(id, record);

    const name = `${object}/${property}`;
    if (!this.#columns.has(name)) {
      const column = { object, property, type, ids: new Map() };
      for (const record of this.#records.values()) idsAt(column, record)?.add(record.id);
      this.#columns.set(name, column);
    }
    const { ids } = this.#columns.get(name);
    const matches = terms.flatMap((term) => [...(ids.get(type === 'number' ? indexed(type, term) : term) ?? [])]);
    return [...new Set(matches)].sort((a, b) => a - b).map((id) => this.#records.get(id));
  }
}

function idsAt({ object, property, type, ids }, record) {
  const value = record?.object === object ? record.properties[property] : undefined;
  if (value === undefined) return undefined;
  const entry = indexed(type, value);
  if (!ids.has(entry)) ids.set(entry, new Set());
  return ids.get(entry);
}
