import { Router } from 'express';
import type { AdminContext } from './context.js';

export interface SourceView {
  name: string;
  provider: string;
  can_reconcile: boolean;
  has_schedule: boolean;
  /** The kinds of object that the provider lists for an import. */
  objects: string[];
}

export function sourceRoutes({ config, refusals }: AdminContext): Router {
  return Router()
    .get('/sources', (_request, response) => {
      const items = [...config.current.sources.values()].map(
        ({ name, provider, adapter, reconcile }): SourceView => ({
          name,
          provider,
          can_reconcile: adapter.lister !== undefined,
          has_schedule: reconcile.schedule !== undefined,
          objects: adapter.importer?.kinds.map((kind) => kind.name) ?? [],
        }),
      );
      response.json({ items });
    })
    .get('/refusals', async (_request, response) => {
      const items = (await refusals.list()).map((refused) => ({ ...refused, at: new Date(refused.at).toISOString() }));
      response.json({ items });
    });
}
