import type { Config, KeySpace, Route } from '../config/config.js';
import { Expression } from '../config/expression.js';
import type { Footprint, Holdings, KnownRoute, Lineage } from './footprint.js';
import { consequencesOf, nameOf, programmeQuestion, questionsOf, recordQuestion, routeQuestion } from './notices.js';
import { programmeNameOf, succeedProgrammes } from './programmes.js';
import { succeedRecords } from './records.js';
import { succeedRoutes } from './routes.js';

export interface Succession {
  /** With the IDs under which the store has the data of its routes and programmes. */
  config: Config;
  footprint: Footprint;
  /** Stored data that may be orphaned. The events concerned are dead letters until the config says. */
  questions: string[];
  consequences: string[];
}

/** Pure: how a config takes over from those before it. */
export function succeed(stored: Footprint | undefined, config: Config, held: Holdings, nowMs: number): Succession {
  const names = {
    sources: [...config.sources.keys()],
    destinations: [...config.destinations.keys()],
    taskQueue: config.taskQueue,
  };
  const was = stored ?? { ...names, routes: [], programmes: [], records: [] };
  const next = succeedRoutes(was.routes, config.routes, held, nowMs);
  const programmes = succeedProgrammes(was.programmes, config.routes, next, held, nowMs);
  const live = next.live.map((self, index) => {
    const route = config.routes[index] as Route;
    const name = programmeNameOf(route, self);
    const isProgrammeAfresh = route.conversion?.formerly?.length === 0;
    return name === undefined ? self : { ...self, programme: programmeNamed(programmes, name).id, isProgrammeAfresh };
  });
  const records = succeedRecords(was.records, config, held);
  const footprint = { ...names, routes: [...live, ...next.retired], programmes, records };
  const routes = config.routes.map((route, index) => carried(route, live[index] as KnownRoute, footprint, config));
  return {
    config: { ...config, routes },
    footprint,
    questions: questionsOf(footprint, config),
    consequences: consequencesOf(was, footprint, config, held),
  };
}

const programmeNamed = (all: Lineage[], name: string): Lineage =>
  all.find(({ isLive, names }) => isLive && names.at(-1) === name) as Lineage;

function formersOf(self: Lineage, all: Lineage[], question: (former: string) => string): KeySpace[] {
  const isLive = (id: string): boolean => all.some((one) => one.id === id && one.isLive);
  return [
    ...self.formers.map(({ id, untilMs }) => ({ id, untilMs: isLive(id) ? untilMs : undefined })),
    ...self.doubts.map((id) => ({ id, question: question(nameOf(all, id)) })),
  ];
}

function carried(route: Route, self: KnownRoute, { routes, programmes, records }: Footprint, config: Config): Route {
  const { conversion, refund, write, erase, parents, traits } = route;
  const earlier = (texts: string[], latest: string): Expression[] =>
    texts.filter((text) => text !== latest).map((text) => new Expression(text));
  const programme = (one: Lineage): { programme: string; formers: KeySpace[] } => ({
    programme: one.id,
    formers: formersOf(one, programmes, (former) => programmeQuestion(former, nameOf(programmes, one.id))),
  });
  // A conversion is decided once, and its expressions may read any record.
  const isUsed = (name: string): boolean =>
    conversion !== undefined || [write, erase, ...parents].some((rule) => rule?.record.record === name);
  const renamed = records.find(({ name, isLive, doubt }) => isLive && doubt && isUsed(name));
  const crediting = refund && routes[config.routes.findIndex((other) => other.conversion?.name === refund.name)];
  const reversed = programmes.find(({ id }) => id === crediting?.programme);
  // With the sales' keys as they were, an edit to `of` corrects a mistake, and the old expression is not to be believed.
  const hasOldKeys = routes.some((one) => one.programme === reversed?.id && one.onces.length > 1);
  return {
    ...route,
    id: self.id,
    past: {
      formers: formersOf(self, routes, (former) => routeQuestion(former, route.label)),
      onces: earlier(self.onces, traits.once),
      sources: self.sources.filter((source) => source !== route.source),
      question: renamed?.doubt && recordQuestion(renamed.doubt, renamed.name),
    },
    conversion: conversion && {
      ...conversion,
      ...programme(programmes.find(({ id }) => id === self.programme) as Lineage),
      allProgrammes: programmes.flatMap(({ id, isLive }) => (isLive ? [id] : [])),
    },
    refund: refund &&
      reversed && {
        ...refund,
        ...programme(reversed),
        namesakes: programmes.flatMap((one) => (one !== reversed && one.names.includes(refund.name) ? [one.id] : [])),
        formerOfs: hasOldKeys ? earlier(self.ofs, traits.of) : [],
      },
  };
}
