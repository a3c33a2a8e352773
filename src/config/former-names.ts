import { z } from 'zod';
import { text } from '../base/settings/fields.js';
import type { Problem } from './document.js';
import type { ConfigFile } from './schema.js';

/** The key `formerly`. An empty list says that there is no predecessor. */
export const formerly = z
  .union([text, z.array(text)], 'must be a name, or a list of names')
  .transform((names) => [names].flat())
  .optional();

export function findFormerNameErrors({ records }: ConfigFile): Problem[] {
  const taken = new Set(Object.keys(records));
  return Object.entries(records).flatMap(([name, { formerly = [] }]): Problem[] => {
    const [former, second] = formerly;
    const path = ['records', name, 'formerly'];
    if (second !== undefined) return [{ path, message: 'takes one name: the first that the record had' }];
    if (former === undefined) return [];
    if (taken.has(former)) return [{ path, message: `"${former}" is, or formerly was, another record's name` }];
    taken.add(former);
    return [];
  });
}

/** From the name in the file to the name in the store. A row's ID is a hash of that name, so it cannot follow. */
export function storedNamesOf({ records }: ConfigFile): Map<string, string> {
  return new Map(Object.entries(records).map(([name, { formerly }]) => [name, formerly?.[0] ?? name]));
}

/** The file as it would be if no record had been renamed. */
export function underStoredNames(file: ConfigFile): ConfigFile {
  const names = storedNamesOf(file);
  const renamed = <T extends { record?: string } | undefined>(entry: T): T =>
    entry?.record === undefined ? entry : { ...entry, record: names.get(entry.record) };
  const withRollups = (entry: ConfigFile['records'][string]): ConfigFile['records'][string] => ({
    ...entry,
    rollups: Object.fromEntries(
      Object.entries(entry.rollups).map(([field, one]) => [field, { ...one, from: names.get(one.from) as string }]),
    ),
  });
  return {
    ...file,
    records: Object.fromEntries(
      Object.entries(file.records).map(([name, entry]) => [names.get(name), withRollups(entry)]),
    ),
    routes: file.routes.map((route) => ({
      ...renamed(route),
      parent: renamed(route.parent),
      parents: route.parents?.map(renamed),
      erase: renamed(route.erase),
      commission: route.commission && { ...route.commission, upline: renamed(route.commission.upline) },
    })),
  };
}
