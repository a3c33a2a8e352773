import { formatDuration } from '../base/values/duration.js';
import { NO_DESTINATION, type SourceConfig } from '../core/config/config.js';
import { matchesWildcard } from '../core/config/wildcard.js';
import type { Problem } from './document.js';
import { parentPath, parentProblems, parentsOf } from './parents.js';
import { rollupProblems } from './rollups.js';
import { programmesOf } from './routes.js';
import type { ConfigFile, Registry, RouteEntry } from './schema.js';

type Section = 'sources' | 'destinations' | 'records';

/** What the schema cannot see: names that point nowhere, and options that contradict each other. */
export function findErrors(file: ConfigFile, registry: Registry): Problem[] {
  const problems: Problem[] = [];
  const refer = (section: Section, name: string, ...path: PropertyKey[]): void => {
    if (Object.hasOwn(file[section], name)) return;
    const known = Object.keys(file[section]).join(', ') || 'none';
    problems.push({ path, message: `"${name}" is not among the ${section} (${known})` });
  };

  const places = new Map<string, string>();
  for (const [name, record] of Object.entries(file.records)) {
    const isWritten = record.destination !== NO_DESTINATION;
    if (isWritten) refer('destinations', record.destination, 'records', name, 'destination');
    const lacking = (['destination', 'object', 'keyField'] as const).filter((key) => record[key] === '');
    if (lacking.length < 3)
      for (const key of lacking) problems.push({ path: ['records', name, key], message: 'is missing' });
    for (const [field, owner] of Object.entries(record.owners))
      refer('sources', owner, 'records', name, 'owners', field);
    const place = JSON.stringify([record.destination, record.object, record.keyField]);
    const twin = places.get(place);
    if (twin && isWritten) {
      const message = `has the same object and keyField as "${twin}", so the two would overwrite each other. Use one record`;
      problems.push({ path: ['records', name], message });
    }
    places.set(place, name);
    for (const [message, ...path] of [...guestProblems(file, registry, name), ...rollupProblems(file, name)])
      problems.push({ path: ['records', name, ...path], message });
  }

  file.routes.forEach((route, index) => {
    const report = (message: string, ...path: PropertyKey[]): number =>
      problems.push({ path: ['routes', index, ...path], message });
    refer('sources', route.source, 'routes', index, 'source');
    if (route.record) refer('records', route.record, 'routes', index, 'record');
    if (route.erase) refer('records', route.erase.record, 'routes', index, 'erase', 'record');
    const upline = route.commission?.upline;
    if (upline) refer('records', upline.record, 'routes', index, 'commission', 'upline', 'record');
    for (const [message, ...path] of purposeProblems(file, route)) report(message, ...path);
    for (const [at, { record }] of parentsOf(route).entries())
      refer('records', record, 'routes', index, ...parentPath(route, at), 'record');
    if (route.name && file.routes.findIndex((other) => other.name === route.name) < index)
      report('is used twice', 'name');
    const keyField = file.records[route.record ?? '']?.keyField;
    if (keyField && Object.hasOwn(route.fields, keyField)) {
      report('is the keyField, which is written from "key"', 'fields', keyField);
    }
    for (const [message, ...path] of parentProblems(file, registry, route)) report(message, ...path);
  });
  return problems;
}

/** `match`, `policies`, `defaults` and `create` name mapped fields, and most need a destination that can be asked what it holds. */
function* guestProblems(
  file: ConfigFile,
  registry: Registry,
  name: string,
): Generator<[message: string, ...path: PropertyKey[]]> {
  const { destination, match, policies, defaults, create } = file.records[name] as ConfigFile['records'][string];
  const mapped = [...new Set(file.routes.flatMap((route) => (route.record === name ? Object.keys(route.fields) : [])))];
  const unmapped = (field: string): string =>
    `"${field}" is not among the fields that routes write to ${name} (${mapped.join(', ') || 'none'})`;
  for (const [index, field] of (match?.by ?? []).entries())
    if (!mapped.includes(field)) yield [unmapped(field), 'match', 'by', index];
  for (const field of Object.keys(policies)) if (!mapped.includes(field)) yield [unmapped(field), 'policies', field];
  for (const field of Object.keys(defaults)) {
    if (!mapped.includes(field)) yield [unmapped(field), 'defaults', field];
    if (match?.by.includes(field))
      yield ['is matched by, so a default would make everyone one record', 'defaults', field];
  }

  const type = file.destinations[destination]?.type;
  if (type === undefined ? destination !== NO_DESTINATION : registry.destinations[type]?.canFind) return;
  const blind =
    type === undefined
      ? 'needs a "destination"'
      : `needs to read the destination, and Hookwell cannot read one of the type ${type}`;
  if (match) yield [blind, 'match'];
  if (!create) yield [blind, 'create'];
  for (const [field, policy] of Object.entries(policies)) if (policy !== 'neverClear') yield [blind, 'policies', field];
}

/** A route writes a record, credits a conversion, reverses one, or does one of the last two beside the first. */
function* purposeProblems(file: ConfigFile, route: RouteEntry): Generator<[message: string, ...path: string[]]> {
  const { record, key, commission, refund, screen } = route;
  if (record === undefined) {
    if (!commission && !refund && !route.erase)
      yield ['is missing. A route needs "record", "commission", "refund" or "erase"', 'record'];
    const forRecords = {
      each: route.each,
      key,
      delete: route.delete,
      version: route.version,
      fields: Object.keys(route.fields)[0],
    };
    for (const [name, value] of Object.entries(forRecords))
      if (value !== undefined) yield ['needs "record" beside it', name];
  } else if (key === undefined) {
    yield ['is missing', 'key'];
  }
  if (route.each && (commission || screen || refund))
    yield ['cannot be used with "commission", "screen" or "refund"', 'each'];
  if (route.complete && !route.each) yield ['needs "each" beside it', 'complete'];
  if (refund && (commission || screen))
    yield ['belongs on a route of its own, without "commission" and "screen"', 'refund'];
  if (route.erase && (record || commission || refund)) yield ['belongs on a route of its own', 'erase'];
  const overlaps = (other: RouteEntry): boolean =>
    other.events.some((one) => route.events.some((own) => matchesWildcard(one, own) || matchesWildcard(own, one)));
  const earlier = file.routes
    .slice(0, file.routes.indexOf(route))
    .filter((other) => other.source === route.source && other.commission && !other.commission.programme);
  if (
    commission &&
    !commission.programme &&
    earlier.some((other) => other.once?.text !== route.once?.text || overlaps(other))
  ) {
    const rule = 'the same one if an order may earn only once on both, and different ones if it earns on each';
    yield [
      `would share its business keys with an earlier commission route of ${route.source}. Give each a "programme": ${rule}`,
      'commission',
    ];
  }
  const programme = refund?.programme ?? route.source;
  if (refund && !programmesOf(file.routes).includes(programme)) {
    yield [`has nothing to reverse: no commission route has the programme or source "${programme}"`, 'refund'];
  }
}

export function findReconcileErrors(sources: Iterable<SourceConfig>): Problem[] {
  return [...sources].flatMap(({ name, provider, adapter, reconcile, whyNotListable }): Problem[] => {
    const path = ['sources', name, 'reconcile'];
    if (reconcile.schedule === undefined) return [];
    if (adapter.lister === undefined) return [{ path, message: `this source ${whyNotListable}` }];
    const { memoryMs = Number.POSITIVE_INFINITY } = adapter.lister;
    const spans = {
      lookback: reconcile.lookbackMs,
      every: 'everyMs' in reconcile.schedule ? reconcile.schedule.everyMs : 0,
    };
    return Object.entries(spans)
      .filter(([, ms = 0]) => ms > memoryMs)
      .map(([key]) => ({
        path: [...path, key],
        message: `is longer than the ${formatDuration(memoryMs)} that ${provider} remembers`,
      }));
  });
}
