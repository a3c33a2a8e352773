import type { Json } from '../../base/values/json.js';

/**
 * The value, reporting each time a member that it lacks is asked for. JSONata asks with `hasOwnProperty`. A polled
 * object lacks members that its webhook has, and `body.first & " " & body.last` would turn their absence into a value.
 * Only what is read gets wrapped, so the cost does not grow with the body.
 */
export function watchingForGaps(value: Json, onGap: () => void): Json {
  const proxies = new Map<object, object>();
  const handler: ProxyHandler<object> = {
    get: (target, name) => watched(Reflect.get(target, name)),
    getOwnPropertyDescriptor(target, name) {
      const descriptor = Reflect.getOwnPropertyDescriptor(target, name);
      if (descriptor === undefined && !Array.isArray(target)) onGap();
      return descriptor;
    },
  };
  function watched(member: unknown): unknown {
    if (typeof member !== 'object' || member === null) return member;
    const proxy = proxies.get(member) ?? new Proxy(member, handler);
    proxies.set(member, proxy);
    return proxy;
  }
  return watched(value) as Json;
}
