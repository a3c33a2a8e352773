import type { Place } from '../config/config.js';
import type { RouteTraits } from '../config/route-traits.js';

/**
 * What the store remembers of the configs that have been in force. A stored format: add optional members only.
 * Nothing is ever taken out, so a process that still has an older config finds the same IDs as the others.
 */
export interface Footprint {
  /** First those of the latest config, in its order. */
  routes: KnownRoute[];
  programmes: KnownProgramme[];
  records: KnownRecord[];
  sources: string[];
  destinations: string[];
  taskQueue: string;
}

/** A name under which keys are stored, and how it relates to others. */
export interface Lineage {
  id: string;
  /** Every name that it has had. The last is the latest. */
  names: string[];
  isLive: boolean;
  /** Others whose keys count here too. Where one is still in use, only those from before `untilMs`. */
  formers: { id: string; untilMs: number }[];
  /** Others that went out of use, and may be this one under another name. */
  doubts: string[];
}

export interface KnownRoute extends Lineage {
  traits: RouteTraits;
  /** Digests of the forms that it has had. */
  forms: string[];
  onces: string[];
  ofs: string[];
  sources: string[];
  /** The ID of the one that it credits. */
  programme?: string;
  /** Its commission says `formerly: []`. */
  isProgrammeAfresh?: boolean;
}

export type KnownProgramme = Lineage;

export interface KnownRecord {
  name: string;
  isLive: boolean;
  destination: string;
  place: Place;
  match: string;
  isVersioned: boolean;
  /** It took the place of this record, which has rows, and the config does not say whether they are one. */
  doubt?: string;
}

/** What the store itself shows, with or without a footprint. */
export interface Holdings {
  programmes: string[];
  records: string[];
  hasBusinessKeys: boolean;
}

export const distinct = <T>(items: T[]): T[] => [...new Set(items)];

/** With `item` last. */
export const withLatest = (items: string[], item: string): string[] => [...items.filter((one) => one !== item), item];

export function unusedId(wanted: string, used: Lineage[]): string {
  let id = wanted;
  for (let n = 2; used.some((one) => one.id === id); n++) id = `${wanted} #${n}`;
  return id;
}

/** The lineage that `formerly` means: the last to have had that name. */
export function lineageNamed<T extends Lineage>(known: T[], name: string): T | undefined {
  return known.find(({ names }) => names.at(-1) === name) ?? known.findLast(({ names }) => names.includes(name));
}

/** Adds these IDs, and their own formers, to what `heir` has. */
export function inherit(heir: Lineage, ids: string[], known: Lineage[], nowMs: number): Lineage['formers'] {
  const added = ids.flatMap((id) => [{ id, untilMs: nowMs }, ...(known.find((one) => one.id === id)?.formers ?? [])]);
  return [...heir.formers, ...added].filter(
    ({ id }, index, all) => id !== heir.id && all.findIndex((one) => one.id === id) === index,
  );
}

/** Those that are out of use, and whose keys nothing in use has taken over. */
export function orphansOf<T extends Lineage>(all: T[]): T[] {
  const inherited = new Set(all.flatMap((one) => (one.isLive ? one.formers.map(({ id }) => id) : [])));
  return all.filter(({ id, isLive }) => !isLive && !inherited.has(id));
}
