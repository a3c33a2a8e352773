import type { Expression } from '../core/config/expression.js';
import type { Problem } from './document.js';
import { parentsOf } from './parents.js';
import type { ConfigFile, RouteEntry } from './schema.js';
import { callsIn, type FunctionCall } from './syntax.js';

/** Expressions whose result depends on when their event is taken up, and so on the order of arrival. */
export function findOrderWarnings(file: ConfigFile): Problem[] {
  return file.routes.flatMap((route, index) =>
    expressionsOf(route).flatMap(([path, expression]) => {
      const [message] = callsIn(expression).flatMap((call) => problemWith(call, route) ?? []);
      return message === undefined ? [] : [{ path: ['routes', index, ...path], message }];
    }),
  );
}

function expressionsOf(route: RouteEntry): [path: string[], expression: Expression][] {
  const { when, key, version, once, fields } = route;
  return [
    ...Object.entries({ when, key, version, once, delete: route.delete }).map(([name, one]) => [[name], one] as const),
    ...Object.entries(fields).map(([name, one]) => [['fields', name], one] as const),
  ].flatMap(([path, one]) => (one ? [[[...path], one]] : []));
}

function problemWith({ name, first }: FunctionCall, route: RouteEntry): string | undefined {
  if (['now', 'millis', 'random'].includes(name))
    return `calls $${name}, which gives another value on each retry and rerun. Use event.occurred_at or event.received_at`;
  if (name !== 'record' || first === undefined || parentsOf(route).some(({ record }) => record === first))
    return undefined;
  if (first === route.record)
    return `reads the ${first} that it writes, so its result depends on the order of arrival. For a total or a count, use "rollups"`;
  // A commission waits for such a record by itself.
  if (route.commission) return undefined;
  return `reads ${first}, which may not have arrived yet. Name it as the route's "parent" to wait for it`;
}
