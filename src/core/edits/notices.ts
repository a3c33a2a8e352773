import type { Config } from '../config/config.js';
import {
  type Footprint,
  type Holdings,
  type KnownRecord,
  type KnownRoute,
  type Lineage,
  orphansOf,
} from './footprint.js';
import { hasMoved } from './records.js';

/** What an edit means for stored data, in words. They hold no personal data, since alerts repeat them. */

export const nameOf = (all: Lineage[], id: string): string => all.find((one) => one.id === id)?.names.at(-1) ?? id;

const choice = (former: string, where: string): string =>
  `Add \`formerly: ${JSON.stringify(former)}\` to ${where} if they are the same, or \`formerly: []\` if they are not.`;

export const programmeQuestion = (former: string, name: string): string =>
  `The programme "${former}" has conversions and no route, and "${name}" is new. An order that "${former}" has is a ` +
  `dead letter in "${name}", and so is its refund. ${choice(former, `the commission of "${name}"`)}`;

export const routeQuestion = (former: string, label: string): string =>
  `The route "${former}" had business keys and is gone, and ${label} is new. An event whose key the old one has ` +
  `spent is a dead letter. ${choice(former, 'the new route')}`;

export const recordQuestion = (former: string, name: string): string =>
  `The record "${name}" has taken the place of "${former}", whose versions and deletes would be forgotten. ` +
  `Events that need it are dead letters. ${choice(former, `records.${name}`)}`;

/** What only a person can settle. Each stands until the config answers it. */
export function questionsOf({ routes, programmes, records }: Footprint, config: Config): string[] {
  const live = <T extends { isLive: boolean }>(all: T[]): T[] => all.filter(({ isLive }) => isLive);
  return [
    ...live(programmes).flatMap(({ id, doubts }) =>
      doubts.map((former) => programmeQuestion(nameOf(programmes, former), nameOf(programmes, id))),
    ),
    ...config.routes.flatMap(({ label }, index) =>
      (routes[index] as KnownRoute).doubts.map((former) => routeQuestion(nameOf(routes, former), label)),
    ),
    ...live(records).flatMap(({ name, doubt }) => (doubt ? [recordQuestion(doubt, name)] : [])),
  ];
}

/** What follows from going from one footprint to the next. */
export function consequencesOf(was: Footprint, now: Footprint, config: Config, held: Holdings): string[] {
  return [
    ...ofMoney(was, now, config, held),
    ...ofRoutes(was, now, config, held),
    ...ofRecords(was, now, held),
    ...ofNames(was, now),
  ];
}

function* ofMoney(was: Footprint, { programmes }: Footprint, config: Config, held: Holdings): Generator<string> {
  const orphans = orphansOf(programmes);
  for (const one of programmes.filter(({ id }) => held.programmes.includes(id))) {
    const before = was.programmes.find(({ id }) => id === one.id);
    const [name, former] = [one.names.at(-1), before?.names.at(-1) ?? one.id];
    const isAskedAbout = programmes.some(({ isLive, doubts }) => isLive && doubts.includes(one.id));
    if (orphans.includes(one) && before?.isLive !== false && !isAskedAbout)
      yield `The programme "${name}" has conversions and no route any more, so no refund can reverse them.`;
    const isLeftBehind = config.routes.some(({ refund }) => refund?.name === former);
    if (one.isLive && name !== former && isLeftBehind)
      yield `The programme "${former}" is now "${name}", and a refund route still names "${former}". ` +
        `To reverse the new conversions of "${name}", give a refund route \`programme: ${name}\`.`;
  }
}

function* ofRoutes(was: Footprint, now: Footprint, config: Config, held: Holdings): Generator<string> {
  for (const [index, { label, traits, write }] of config.routes.entries()) {
    const before = was.routes.find(({ id }) => id === now.routes[index]?.id)?.traits;
    if (before === undefined) continue;
    if (before.once !== traits.once && (held.hasBusinessKeys || held.programmes.length > 0)) {
      yield before.once
        ? `The "once" of ${label} has changed. Events are also checked against the keys of the old expression.`
        : `${label} has gained "once". The events that it has already taken have no such key, so a repeat of one ` +
          'under a new ID takes effect once more.';
    }
    if (before.once && before.isInLedger !== traits.isInLedger) {
      yield `${label} has ${traits.isInLedger ? 'gained' : 'lost'} its screen, commission or refund, which keep ` +
        'business keys of their own. An event whose key was spent before this edit takes effect once more.';
    }
    if (write === undefined || !held.records.includes(write.record.record)) continue;
    if (before.link && before.link !== traits.link) {
      yield `The parent or link of ${label} has changed. Links that were made stay, and each record gets the new one ` +
        'with its next event.';
    }
    if (before.key !== traits.key) {
      yield `The "key" of ${label} has changed. Where it gives another value than before, that is another record, and ` +
        `the old one stays. Give records.${write.record.record} a "match" to have them joined.`;
    }
  }
}

function* ofRecords(was: Footprint, now: Footprint, held: Holdings): Generator<string> {
  for (const name of held.records) {
    const [before, after] = [was, now].map(({ records }) => records.find((one) => one.name === name));
    if (before && after?.isLive) yield* ofRecord(before, after);
    const isAskedAbout = now.records.some(({ isLive, doubt }) => isLive && doubt === name);
    if (!after?.isLive && (before?.isLive ?? was.routes.length === 0) && !isAskedAbout)
      yield `The store has records named "${name}", and the config does not. They are no longer written or erased. ` +
        `If that record was renamed, give it \`formerly: ${name}\`.`;
  }
}

function* ofRecord(was: KnownRecord, now: KnownRecord): Generator<string> {
  const { name, place } = now;
  if (hasMoved(was.place, place)) {
    const when = place.address
      ? 'Every stored record is written there whole'
      : 'Each is sent whole with its next event';
    yield `The record "${name}" has another destination, object or address. ${when}. The old place is left as it is.`;
  } else if (was.place.keyField !== place.keyField) {
    yield `The keyField of "${name}" has changed. Each record gets it with its next event, found by its ID. A ` +
      'destination that writes by key, as SQL does, has no such ID and would get duplicates: there, first copy the ' +
      'keys into the new field.';
  }
  if (now.match && now.match !== was.match)
    yield `The "match" of "${name}" has changed. Stored records are taken through it, and may be joined.`;
  if (now.isVersioned !== was.isVersioned)
    yield `"${name}" has ${now.isVersioned ? 'gained' : 'lost'} a "version". Changes with and without one are compared by event time.`;
}

function* ofNames(was: Footprint, now: Footprint): Generator<string> {
  for (const name of was.sources.filter((one) => !now.sources.includes(one))) {
    yield `The source "${name}" is gone. Its unfinished events become dead letters, which only a source of that name ` +
      'can replay. Under another name, its URL differs, repeats of its events are not recognised, and reconciling ' +
      'starts afresh. Keep it in the config until its events have ended.';
  }
  for (const name of was.destinations.filter((one) => !now.destinations.includes(one)))
    yield `The destination "${name}" is gone. If it was paused, the one that takes its records is not.`;
  if (was.taskQueue !== now.taskQueue) {
    yield `The taskQueue was "${was.taskQueue}". Events that have not ended stay on it, and so do replays of dead ` +
      'letters. Keep a worker on it until there are none.';
  }
}
