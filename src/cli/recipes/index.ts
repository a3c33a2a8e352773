import { UserError } from '../../base/errors.js';
import { ALLOW_TESTS, configText, kindsOf, type Recipe, routesOf, titleOf } from './config-text.js';
import { shopify } from './from-shopify.js';
import { stripe } from './from-stripe.js';
import type { Sample, Variable } from './parts.js';
import { hubspot } from './to-hubspot.js';
import { salesforce } from './to-salesforce.js';
import { sql } from './to-sql.js';

const SOURCES = [stripe, shopify];
const DESTINATIONS = [hubspot, salesforce, sql];

const TEST_SWITCH: Variable = {
  name: ALLOW_TESTS,
  comment: 'Set it to true to write and import test data, such as that of a sandbox.',
  value: 'false',
};

export interface Starter {
  title: string;
  config: string;
  variables: Variable[];
  samples: (Sample & { source: string })[];
  sources: { name: string; title: string; permissions: string[]; events: string[] }[];
  destination: { name: string; title: string; permissions: string[] };
}

function named<T extends { name: string }>(parts: T[], given: string, flag: string): T {
  const part = parts.find(({ name }) => name === given.trim().toLowerCase());
  if (part) return part;
  throw new UserError(
    `${flag} has no recipe for ${JSON.stringify(given)}. There are: ${parts.map(({ name }) => name).join(', ')}.`,
  );
}

/** `from` is a list with commas, whose order makes no difference. */
export function starterFor(from: string, to: string): Starter {
  const asked = from.split(',').map((name) => named(SOURCES, name, '--from'));
  const recipe: Recipe = {
    sources: SOURCES.filter((one) => asked.includes(one)),
    destination: named(DESTINATIONS, to, '--to'),
  };
  const { sources, destination } = recipe;
  const objects = new Set(kindsOf(recipe).flatMap((kind) => destination.records[kind]?.object ?? []));
  return {
    title: titleOf(recipe),
    config: configText(recipe),
    variables: [...sources.flatMap((source) => source.variables()), ...destination.variables, TEST_SWITCH],
    samples: sources.flatMap(({ name, samples }) => samples.map((sample) => ({ ...sample, source: name }))),
    sources: sources.map((source) => ({
      name: source.name,
      title: source.title,
      permissions: source.permissions,
      events: [...new Set(routesOf(source, destination).flatMap(({ events }) => events))],
    })),
    destination: { name: destination.name, title: destination.title, permissions: destination.setUp([...objects]) },
  };
}
