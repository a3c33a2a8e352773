import { digestOf } from '../base/values/digest.js';
import type { Json } from '../base/values/json.js';
import type { DestinationType } from '../core/adapters/destination.js';
import type { Place } from '../core/config/config.js';
import type { ConfigFile, DestinationEntry } from './schema.js';

const short = (value: Json): string => digestOf(value).slice(0, 8);

export function placeOf(
  { destination, object, keyField }: ConfigFile['records'][string],
  entry: DestinationEntry | undefined,
  type: DestinationType,
): Place {
  if (entry === undefined) return { kind: '', address: '', keyField: '' };
  // A destination that cannot be asked what it holds is known by its name alone.
  if (!type.canFind) return { kind: short([entry.type, destination, object]), address: '', keyField: '' };
  const addresses = Object.entries(entry).flatMap(([name, value]) =>
    /url$/i.test(name) && typeof value === 'string' ? withoutCredentials(value) : [],
  );
  return { kind: short([entry.type, object]), address: short([destination, ...addresses]), keyField: short(keyField) };
}

const withoutCredentials = (url: string): string => url.replace(/\/\/[^/]*@/, '//').replace(/\?.*/, '');
