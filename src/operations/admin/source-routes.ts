import { Router } from 'express';
import type { AdminContext } from './context.js';

export interface SourceView {
  name: string;
  provider: string;
  can_reconcile: boolean;
  has_schedule: boolean;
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
        }),
      );
      response.json({ items });
    })
    .get('/refusals', async (_request, response) => {
      const items = (await refusals.list()).map((refused) => ({ ...refused, at: new Date(refused.at).toISOString() }));
      response.json({ items });
    });
}
