import type { Json } from '../../base/values/json.js';

/**
 * The value, reporting each time a member that it lacks is asked for. JSONata asks with `hasOwnProperty`. A polled
 * object lacks members that its webhook has, and `body.first & " " & body.last` would turn their absence into a value.
 */
export function watchingForGaps(value: Json, onGap: () => void): Json {
  if (Array.isArray(value)) return value.map((item) => watchingForGaps(item, onGap));
  if (typeof value !== 'object' || value === null) return value;
  const members = Object.entries(value).map(([name, member]) => [name, watchingForGaps(member, onGap)] as const);
  return new Proxy(Object.fromEntries(members), {
    getOwnPropertyDescriptor(target, name) {
      const descriptor = Reflect.getOwnPropertyDescriptor(target, name);
      if (descriptor === undefined) onGap();
      return descriptor;
    },
  });
}
