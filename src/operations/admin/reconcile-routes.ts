import { Router } from 'express';
import { z } from 'zod';
import { Refusal } from '../../base/http/refusal.js';
import { name } from '../../base/settings/fields.js';
import { keyword } from '../../core/events/labels.js';
import { RECONCILE_WORKFLOW } from '../../core/jobs/reconcile.js';
import { startBackfill, triggerSchedule } from '../../pipeline/reconcile/start.js';
import { findJob } from '../../pipeline/runs/jobs.js';
import { recordAction } from '../../store/audit.js';
import { reconciliationRuns, reconciliationView } from '../views/reconciliations.js';
import type { AdminContext } from './context.js';
import { actorOf, named, parseBody, parseQuery, pastTime } from './requests.js';

const startBody = z.strictObject({
  since: pastTime.optional(),
  dryRun: z.boolean().optional(),
  repair: z.boolean().optional(),
});
const listQuery = z.strictObject({
  source: name.optional(),
  limit: z.coerce.number().int().min(1).max(200).default(50),
});

export function reconcileRoutes({ config, store, runs: { client, visibility } }: AdminContext): Router {
  return Router()
    .post('/sources/:name/reconcile', async (request, response) => {
      const source = named(config.current.sources, request.params.name, 'source');
      const options = parseBody(startBody, request);
      if (!source.adapter.lister && !options.repair)
        throw new Refusal(409, 'not_listable', `The source ${source.name} ${source.whyNotListable}.`);
      await recordAction(store, {
        actor: actorOf(request),
        action: 'reconcile',
        target: source.name,
        note: JSON.stringify(options),
      });
      if (Object.keys(options).length === 0) {
        response.status(202).json({ schedule: await triggerSchedule(client, source.name) });
        return;
      }
      const wanted = { source: source.name, sinceMs: options.since, dryRun: options.dryRun, repair: options.repair };
      response.status(202).json({ id: await startBackfill(client, config.current.taskQueue, wanted) });
    })
    .get('/reconciliations', async (request, response) => {
      const { source, limit } = parseQuery(listQuery, request);
      response.json({ items: (await reconciliationRuns(visibility, limit, source)).map(reconciliationView) });
    })
    .get('/reconciliations/:id', async (request, response) => {
      const run = await findJob(client, RECONCILE_WORKFLOW, keyword(request.params.id));
      if (run === undefined) throw new Refusal(404, 'not_found', 'No reconciliation has this ID.');
      response.json(reconciliationView(run));
    });
}
