import type { ConversionRule, RecordConfig, RecordWrite, Route } from '../core/config/config.js';
import { matchesWildcard } from '../core/config/wildcard.js';
import { type ConfigFile, DEFAULT_PARENT_WAIT_MS, type RouteEntry } from './schema.js';

/** The routes of a config file whose references have been checked. */
export function resolveRoutes(
  file: ConfigFile,
  records: ReadonlyMap<string, RecordConfig>,
  linksByDefault: (destination: string) => boolean,
): Route[] {
  const recordNamed = (name: string): RecordConfig => records.get(name) as RecordConfig;
  const ids = routeIds(file.routes);
  const programmes = programmesOf(file.routes);
  const implicitParent: ConversionRule['implicitParent'] = (name) => ({
    record: recordNamed(name),
    until: undefined,
    link: undefined,
    waitMs: DEFAULT_PARENT_WAIT_MS,
    onTimeout: 'dead-letter',
  });

  return file.routes.map((entry, index): Route => {
    const { parent, screen, commission, refund, key, once } = entry;
    const record = entry.record === undefined ? undefined : recordNamed(entry.record);
    const isBeside =
      record !== undefined && parent !== undefined && recordNamed(parent.record).destination === record.destination;
    const programme = programmes[index];
    return {
      id: ids[index] as string,
      label: `route ${entry.name ?? index + 1} (${entry.source} to ${purposeOf(entry)})`,
      source: entry.source,
      matches: (type) => entry.events.some((pattern) => matchesWildcard(pattern, type)),
      when: entry.when,
      parent: parent && {
        record: recordNamed(parent.record),
        key: parent.key,
        until: parent.until,
        link: (parent.link ?? (isBeside && linksByDefault(record.destination))) || undefined,
        waitMs: parent.wait,
        onTimeout: parent.onTimeout,
      },
      write: record &&
        key && {
          record,
          key,
          fields: ownedFields(file, entry),
          delete: entry.delete,
          version: entry.version,
          once: programme === undefined && !refund ? once : undefined,
        },
      conversion:
        programme === undefined
          ? undefined
          : { programme, once, allProgrammes: programmes, screen, commission, implicitParent },
      erase: entry.erase && { record: recordNamed(entry.erase.record), keys: entry.erase.keys },
      refund: refund && { ...refund, once, programme: refund.programme ?? entry.source },
    };
  });
}

/** The route's fields, without those that another source owns. */
export function ownedFields(file: ConfigFile, route: RouteEntry): RecordWrite['fields'] {
  const owners = new Map(Object.entries(file.records[route.record ?? '']?.owners ?? {}));
  return Object.entries(route.fields).filter(([name]) => (owners.get(name) ?? route.source) === route.source);
}

/**
 * For each route, the name under which the keys of its conversions are stored. For commissions that is the source's
 * unless the route says otherwise, so that no edit or reordering of routes can make an order payable again.
 */
export function programmesOf(routes: RouteEntry[]): (string | undefined)[] {
  const ids = routeIds(routes);
  return routes.map(({ commission, screen, source }, index) =>
    commission ? (commission.programme ?? source) : screen && ids[index],
  );
}

const purposeOf = (route: RouteEntry): string =>
  route.record ?? (route.erase ? 'erasure' : route.refund ? 'refunds' : 'commissions');

function routeIds(routes: RouteEntry[]): string[] {
  const seen = new Map<string, number>();
  return routes.map((route) => {
    const id = route.name ?? `${route.source} ${purposeOf(route)} ${[...route.events].sort().join(',')}`;
    const twins = seen.get(id) ?? 0;
    seen.set(id, twins + 1);
    return twins === 0 ? id : `${id} ${twins + 1}`;
  });
}
