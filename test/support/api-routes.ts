import { API_ROUTES } from '../../src/operations/admin/app.js';

/** Every route under /api as `[method, path]`, read from the routers themselves. */
export function apiRoutes() {
  const anything = new Proxy({}, { get: () => anything });
  return API_ROUTES.flatMap((routes) =>
    routes(anything).stack.map(({ route }) => [Object.keys(route.methods)[0], route.path]),
  );
}
