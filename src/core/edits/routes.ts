import { digestOf } from '../../base/values/digest.js';
import type { Route } from '../config/config.js';
import type { RouteTraits } from '../config/route-traits.js';
import { matchesWildcard } from '../config/wildcard.js';
import {
  distinct,
  type Holdings,
  inherit,
  type KnownRoute,
  lineageNamed,
  orphansOf,
  unusedId,
  withLatest,
} from './footprint.js';

/** Which route of an edited config is which of those that the store knows. */

export interface RouteSuccession {
  /** In the config's order. */
  live: KnownRoute[];
  retired: KnownRoute[];
  /** For each live one, those that it has just taken keys from, beside the one that it is. */
  donors: KnownRoute[][];
}

const MAX_FORMS = 20;

const formOf = ({ source, purpose, events, when, rest }: RouteTraits): string =>
  digestOf([source, purpose, events, when, rest]).slice(0, 16);

const haveSameEvents = (a: RouteTraits, b: RouteTraits): boolean => a.events.join() === b.events.join();
const takeSameEvents = (a: RouteTraits, b: RouteTraits): boolean => haveSameEvents(a, b) && a.when === b.when;
const overlap = (a: RouteTraits, b: RouteTraits): boolean =>
  a.events.some((one) => b.events.some((other) => matchesWildcard(one, other) || matchesWildcard(other, one)));

/** 0 when the route cannot be the known one. Each sign outweighs all those after it. */
function likeness(known: KnownRoute, { traits: now, formerly }: Route): number {
  const was = known.traits;
  const hasName = now.isNamed && was.name === now.name;
  const isClaimed = formerly?.some((name) => known.names.includes(name)) ?? false;
  if (now.isAfresh && !was.isAfresh && now.isNamed && !known.names.includes(now.name)) return 0;
  const isSeen = known.forms.includes(formOf(now));
  const differences = [was.source !== now.source, was.purpose !== now.purpose, !overlap(was, now)].filter(Boolean);
  const isOtherwiseSame = was.when === now.when && was.once === now.once && was.key === now.key;
  const isClose = known.isLive
    ? differences.length === 0 || (differences.length === 1 && isOtherwiseSame)
    : differences.length === 0 && takeSameEvents(was, now);
  if (!hasName && !isClaimed && !isSeen && !isClose) return 0;
  const signs = [
    hasName,
    isClaimed,
    isSeen,
    known.isLive,
    differences.length === 0,
    was.when === now.when,
    haveSameEvents(was, now),
    was.rest === now.rest,
    was.once === now.once,
    was.key === now.key,
    // A twin's number says something only while no twin has come or gone.
    was.unnamed === now.unnamed && was.twins === now.twins,
  ];
  return signs.reduce((score, sign) => score * 2 + Number(sign), 1);
}

/** The likeliest pairs first. A route that is as like one as another is neither, unless those two are alike. */
function pair(known: KnownRoute[], routes: Route[]): Map<Route, KnownRoute> {
  const pairs = new Map<Route, KnownRoute>();
  let open = routes
    .flatMap((route) => known.map((one) => ({ route, one, score: likeness(one, route) })))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score);
  for (let best = open[0]; best; best = open[0]) {
    const { route, one, score } = best;
    const isTied = open.some(
      (other) => other.route === route && other.score === score && formOf(other.one.traits) !== formOf(one.traits),
    );
    if (!isTied) pairs.set(route, one);
    open = open.filter((other) => other.route !== route && (isTied || other.one !== one));
  }
  return pairs;
}

const startsAfresh = ({ traits }: Route, self: KnownRoute | undefined): boolean =>
  traits.isAfresh && !self?.traits.isAfresh;

/** Where routes were split or joined, the events of one go on under another, and so must their keys. */
function donorsOf(route: Route, known: KnownRoute[], pairs: Map<Route, KnownRoute>): KnownRoute[] {
  const { traits: now, formerly } = route;
  const self = pairs.get(route);
  const stated = (formerly ?? []).flatMap((name) => lineageNamed(known, name) ?? []);
  if (startsAfresh(route, self) || (self && takeSameEvents(self.traits, now))) return stated;
  return known.filter((one) => {
    if (stated.includes(one)) return true;
    const was = one.traits;
    const heir = [...pairs].find(([, paired]) => paired === one)?.[0];
    const hasGivenUpEvents = heir === undefined || !takeSameEvents(heir.traits, was);
    const isKin = was.source === now.source && was.purpose === now.purpose && was.once === now.once;
    return one.isLive && !(self && heir) && hasGivenUpEvents && isKin && overlap(was, now);
  });
}

/** The names, unknown to the footprint, under which a store from before it may have the route's keys. */
function unrecordedNames({ traits, formerly }: Route, known: KnownRoute[], routes: Route[]): string[] {
  if (formerly) return formerly.filter((name) => !lineageNamed(known, name));
  return known.length > 0 || routes.some((other) => other.traits.name === traits.unnamed) ? [] : [traits.unnamed];
}

export function succeedRoutes(known: KnownRoute[], routes: Route[], held: Holdings, nowMs: number): RouteSuccession {
  const pairs = pair(known, routes);
  const donors = routes.map((route) => donorsOf(route, known, pairs));
  const live: KnownRoute[] = [];
  for (const [index, route] of routes.entries()) {
    const { traits, formerly } = route;
    const id = unusedId(traits.name, [...known, ...live]);
    const blank = { id, names: [], formers: [], doubts: [], forms: [], onces: [], ofs: [], sources: [] };
    const self: KnownRoute = { ...(pairs.get(route) ?? blank), traits, isLive: true };
    const given = donors[index] ?? [];
    const kin = startsAfresh(route, pairs.get(route)) ? [] : [self, ...given];
    const all = (list: 'onces' | 'ofs' | 'sources', latest: string): string[] =>
      distinct([...kin.flatMap((one) => one[list]), latest]).filter(Boolean);
    const inherited = [
      ...given.map((one) => one.id),
      ...(formerly || held.hasBusinessKeys ? unrecordedNames(route, known, routes) : []),
    ];
    live.push({
      ...self,
      names: withLatest(self.names, traits.name),
      forms: withLatest(self.forms, formOf(traits)).slice(-MAX_FORMS),
      formers: inherit(self, inherited, known, nowMs),
      onces: all('onces', traits.once),
      ofs: all('ofs', traits.of),
      sources: all('sources', traits.source),
    });
  }
  const retired = known
    .filter(({ id }) => !live.some((one) => one.id === id))
    .map((one) => ({ ...one, isLive: false }));

  const orphans = orphansOf([...live, ...retired]).filter(({ traits, programme }) => traits.once && !programme);
  for (const [index, route] of routes.entries()) {
    const self = live[index] as KnownRoute;
    const { source, purpose } = route.traits;
    const mayBe = ({ id, traits }: KnownRoute): boolean =>
      pairs.has(route)
        ? self.doubts.includes(id)
        : traits.purpose === purpose || (traits.source === source && overlap(traits, route.traits));
    const isInDoubt = route.write?.once && route.formerly === undefined && held.hasBusinessKeys;
    self.doubts = isInDoubt ? orphans.filter(mayBe).map(({ id }) => id) : [];
  }
  return { live, retired, donors };
}
