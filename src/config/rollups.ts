import type { Rollup } from '../core/config/config.js';
import { parentsOf, slotsOf } from './parents.js';
import { type ConfigFile, OPERATIONS, type Registry } from './schema.js';

type Entry = ConfigFile['records'][string]['rollups'][string];

function operationOf(entry: Entry): Pick<Rollup, 'operation' | 'field'> {
  const operation = OPERATIONS.find((one) => entry[one] !== undefined) ?? 'count';
  return { operation, field: operation === 'count' ? '' : (entry[operation] ?? '') };
}

export function resolveRollups(file: ConfigFile, registry: Registry, name: string): Map<string, Rollup> {
  return new Map(
    Object.entries(file.records[name]?.rollups ?? {}).map(([field, entry]) => {
      const { from, where, currency } = entry;
      const all = file.routes.flatMap((route) => (route.record === from ? slotsOf(file, registry, route) : []));
      const slots = [...new Set(all.flatMap(({ record, slot }) => (record === name ? [slot] : [])))].sort();
      return [field, { from, where, currency, slots, ...operationOf(entry) }];
    }),
  );
}

const mappedTo = (file: ConfigFile, name: string): string[] => [
  ...new Set(file.routes.flatMap((route) => (route.record === name ? Object.keys(route.fields) : []))),
];

export function* rollupProblems(file: ConfigFile, name: string): Generator<[message: string, ...path: PropertyKey[]]> {
  const { rollups, keyField } = file.records[name] as ConfigFile['records'][string];
  for (const [total, entry] of Object.entries(rollups)) {
    const { from, currency } = entry;
    const path = ['rollups', total];
    if (total === keyField || mappedTo(file, name).includes(total))
      yield [`is also ${total === keyField ? 'the keyField' : 'a field of a route'}. A field has one source`, ...path];
    const child = file.records[from];
    if (!Object.hasOwn(file.records, from) || child === undefined) {
      yield [`"${from}" is not among the records (${Object.keys(file.records).join(', ')})`, ...path, 'from'];
      continue;
    }
    if (!file.routes.some((route) => route.record === from && parentsOf(route).some(({ record }) => record === name)))
      yield [`no route gives a ${from} a parent of the kind ${name}`, ...path, 'from'];
    const known = [...mappedTo(file, from), ...Object.keys(child.rollups)];
    const { operation, field } = operationOf(entry);
    for (const [key, value] of [
      [operation, field],
      ['currency', currency],
    ] as const)
      if (value && !known.includes(value))
        yield [`"${value}" is not among the fields of ${from} (${known.join(', ') || 'none'})`, ...path, key];
    if (isCircular(file, entry, entry)) yield ['is worked out from itself', ...path];
  }
}

function isCircular(file: ConfigFile, start: Entry, entry: Entry, seen = new Set<Entry>()): boolean {
  const rollups = new Map(Object.entries(file.records[entry.from]?.rollups ?? {}));
  const next = rollups.get(operationOf(entry).field);
  if (next === undefined || seen.has(next)) return false;
  return next === start || isCircular(file, start, next, seen.add(next));
}
