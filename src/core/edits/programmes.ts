import type { Route } from '../config/config.js';
import {
  distinct,
  type Holdings,
  inherit,
  type KnownProgramme,
  type KnownRoute,
  lineageNamed,
  orphansOf,
  unusedId,
  withLatest,
} from './footprint.js';
import type { RouteSuccession } from './routes.js';

/** A programme follows its routes: whatever it is called now, it has the conversions that they have made. */

interface Claim {
  name: string;
  formerly: string[] | undefined;
  /** The IDs of the programmes that its routes have credited. */
  credited: string[];
  /** Those, and the others whose keys it has to honour. */
  inherited: string[];
}

/** A screen with no commission has a programme to itself, named after its route. */
export const programmeNameOf = ({ conversion }: Route, { id }: KnownRoute): string | undefined =>
  conversion && (conversion.commission ? conversion.name : id);

const blank = (id: string): KnownProgramme => ({ id, names: [id], isLive: false, formers: [], doubts: [] });

function claimsOf(known: KnownProgramme[], unrecorded: string[], routes: Route[], next: RouteSuccession): Claim[] {
  const names = routes.map((route, index) => programmeNameOf(route, next.live[index] as KnownRoute));
  return distinct(names.filter((name) => name !== undefined)).map((name): Claim => {
    const members = routes.flatMap((route, index) =>
      names[index] === name ? [{ route, self: next.live[index] as KnownRoute, donors: next.donors[index] ?? [] }] : [],
    );
    const stated = members.map(({ route }) => (route.conversion?.commission ? route.conversion.formerly : undefined));
    const formerly = stated.some(Boolean) ? stated.flatMap((list) => list ?? []) : undefined;
    if (formerly?.length === 0 && !members.some(({ self }) => self.isProgrammeAfresh))
      return { name, formerly, credited: [], inherited: [] };
    const credited = distinct(members.flatMap(({ self }) => self.programme ?? []));
    const inherited = [
      ...credited,
      ...(formerly ?? []).map((former) => lineageNamed(known, former)?.id ?? former),
      ...members.flatMap(({ route, self, donors }) => [
        ...donors.flatMap(({ programme }) => programme ?? []),
        // With no footprint to say who made them, conversions under a route's default name are taken for its own.
        ...(route.conversion?.commission ? [route.source] : [route.traits.unnamed, ...(route.formerly ?? [])]).filter(
          (fallback) => unrecorded.includes(fallback) && !names.includes(fallback) && !self.programme,
        ),
      ]),
    ];
    return { name, formerly, credited, inherited: distinct(inherited) };
  });
}

export function succeedProgrammes(
  recorded: KnownProgramme[],
  routes: Route[],
  next: RouteSuccession,
  held: Holdings,
  nowMs: number,
): KnownProgramme[] {
  const unrecorded = held.programmes.filter((id) => !recorded.some((one) => one.id === id));
  const known = [...recorded, ...unrecorded.map(blank)];
  const claims = claimsOf(known, unrecorded, routes, next);

  const kept = new Map<Claim, KnownProgramme>();
  const keep = (claim: Claim, one: KnownProgramme | undefined): void => {
    if (one && !kept.has(claim) && ![...kept.values()].includes(one)) kept.set(claim, one);
  };
  const claimantsOf = (id: string): Claim[] => claims.filter(({ credited }) => credited.includes(id));
  for (const claim of claims) {
    const namesake = known.find(({ names }) => names.at(-1) === claim.name);
    const claimants = namesake ? claimantsOf(namesake.id) : [];
    if (claimants.length === 0 || claimants.includes(claim)) keep(claim, namesake);
  }
  for (const claim of claims)
    for (const one of known) if (claim.credited.includes(one.id) && claimantsOf(one.id).length === 1) keep(claim, one);

  const live: KnownProgramme[] = [];
  for (const claim of claims) {
    const self = kept.get(claim) ?? { ...blank(unusedId(claim.name, [...known, ...live])), names: [] };
    const formers = inherit(self, claim.inherited, known, nowMs);
    live.push({ ...self, isLive: true, names: withLatest(self.names, claim.name), formers });
  }
  const retired = known.filter((one) => ![...kept.values()].includes(one)).map((one) => ({ ...one, isLive: false }));

  const orphans = orphansOf([...live, ...retired])
    .map(({ id }) => id)
    .filter((id) => held.programmes.includes(id));
  for (const [index, claim] of claims.entries()) {
    const self = live[index] as KnownProgramme;
    const isNew = !kept.has(claim) && claim.inherited.length === 0;
    self.doubts = claim.formerly ? [] : orphans.filter((id) => isNew || self.doubts.includes(id));
  }
  return [...live, ...retired];
}
