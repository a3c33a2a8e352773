import { digestOf } from '../base/values/digest.js';
import type { ConversionRule, RecordConfig, RecordWrite, Route } from '../core/config/config.js';
import { Expression } from '../core/config/expression.js';
import type { RouteTraits } from '../core/config/route-traits.js';
import { matchesWildcard } from '../core/config/wildcard.js';
import { linksOf, parentsOf } from './parents.js';
import { type ConfigFile, DEFAULT_PARENT_WAIT_MS, type ParentEntry, type Registry, type RouteEntry } from './schema.js';
import { currencyIn, namesIn, readsItem } from './syntax.js';

/** The routes of a config file whose references have been checked. */
export function resolveRoutes(
  file: ConfigFile,
  records: ReadonlyMap<string, RecordConfig>,
  registry: Registry,
): Route[] {
  const recordNamed = (name: string): RecordConfig => records.get(name) as RecordConfig;
  const ids = routeIds(file.routes);
  const traits = traitsOf(file.routes);
  const programmes = programmesOf(file.routes);
  const implicitParent: ConversionRule['implicitParent'] = (name) => ({
    record: recordNamed(name),
    until: undefined,
    option: 'parent',
    link: false,
    label: undefined,
    waitMs: DEFAULT_PARENT_WAIT_MS,
    onTimeout: 'dead-letter',
  });

  return file.routes.map((entry, index): Route => {
    const { each, screen, commission, refund, key, once } = entry;
    const record = entry.record === undefined ? undefined : recordNamed(entry.record);
    const parents = parentsOf(entry);
    const fields = ownedFields(file, entry);
    const programme = programmes[index];
    const reversed = refund?.programme ?? entry.source;
    return {
      id: ids[index] as string,
      traits: traits[index] as RouteTraits,
      formerly: entry.formerly,
      past: { formers: [], onces: [], sources: [] },
      label: `route ${entry.name ?? index + 1} (${entry.source} to ${purposeOf(entry)})`,
      source: entry.source,
      matches: (type) => entry.events.some((pattern) => matchesWildcard(pattern, type)),
      when: entry.when,
      each: each && {
        list: each,
        complete: entry.complete,
        names: namesIn(each),
        isPerItem: {
          when: readsItem(entry.when),
          version: readsItem(entry.version),
          parent: readsItem(parents[0]?.key),
        },
      },
      parents: linksOf(file, registry, entry).map((link, at) => {
        const { record, key, until, wait, onTimeout } = parents[at] as ParentEntry;
        const option = entry.parents ? `parents.${at + 1}` : 'parent';
        return { record: recordNamed(record), key, until, option, ...link, waitMs: wait, onTimeout };
      }),
      write: record &&
        key && {
          record,
          key,
          fields,
          currencies: new Map(
            fields.flatMap(([name, value]) =>
              [currencyIn(value)].flatMap((one) => (one ? [[name, one] as const] : [])),
            ),
          ),
          delete: entry.delete,
          version: entry.version,
          once: programme === undefined && !refund ? once : undefined,
        },
      conversion:
        programme === undefined
          ? undefined
          : {
              programme,
              name: programme,
              formerly: commission?.formerly,
              formers: [],
              once,
              allProgrammes: programmes,
              screen,
              commission,
              implicitParent,
            },
      erase: entry.erase && { record: recordNamed(entry.erase.record), keys: entry.erase.keys },
      refund: refund && {
        ...refund,
        once,
        programme: reversed,
        name: reversed,
        formers: [],
        namesakes: [],
        formerOfs: [],
      },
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

const shapeOf = (route: RouteEntry): string =>
  `${route.source} ${purposeOf(route)} ${route.events.toSorted().join(',')}`;

function traitsOf(routes: RouteEntry[]): RouteTraits[] {
  const ids = routeIds(routes);
  const unnamed = routeIds(routes.map((route) => ({ ...route, name: undefined })));
  const shapes = routes.map(shapeOf);
  const digest = (value: unknown): string =>
    digestOf(JSON.parse(JSON.stringify(value ?? null, withoutNames))).slice(0, 16);
  return routes.map((route, index) => {
    const { name, source, events, when, ...rest } = route;
    return {
      name: ids[index] as string,
      isNamed: name !== undefined,
      unnamed: unnamed[index] as string,
      twins: shapes.filter((shape) => shape === shapes[index]).length,
      source,
      purpose: purposeOf(route),
      events: events.toSorted(),
      when: digest(when),
      key: digest(route.key),
      rest: digest(rest),
      once: route.once?.text ?? '',
      of: route.refund?.of.text ?? '',
      link: parentsOf(route)
        .map(({ record, link, label }) => `${record} ${link ?? ''}${label ?? ''}`)
        .join(', '),
      isInLedger: Boolean(route.screen ?? route.commission ?? route.refund),
      isAfresh: route.formerly?.length === 0,
    };
  });
}

function withoutNames(key: string, value: unknown): unknown {
  if (value instanceof Expression) return value.text;
  return key === 'formerly' || key === 'programme' ? undefined : value;
}

function routeIds(routes: RouteEntry[]): string[] {
  const seen = new Map<string, number>();
  return routes.map((route) => {
    const id = route.name ?? shapeOf(route);
    const twins = seen.get(id) ?? 0;
    seen.set(id, twins + 1);
    return twins === 0 ? id : `${id} ${twins + 1}`;
  });
}
