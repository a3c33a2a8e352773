import { Router } from 'express';
import { z } from 'zod';
import { Refusal } from '../../base/http/refusal.js';
import { name } from '../../base/settings/fields.js';
import { keyword } from '../../core/events/labels.js';
import { IMPORT_WORKFLOW } from '../../core/jobs/import.js';
import { objectsToImport, startImport } from '../../pipeline/import/start.js';
import { findJob } from '../../pipeline/runs/jobs.js';
import { recordAction } from '../../store/audit.js';
import { cancelJob } from '../dead-letters/bulk-jobs.js';
import { type ImportView, importRuns, importView } from '../views/imports.js';
import type { AdminContext } from './context.js';
import { actorOf, named, parseBody, parseQuery } from './requests.js';

const startBody = z.strictObject({
  objects: z.array(z.string().max(100)).min(1, 'is empty. Leave it out to import every kind').optional(),
  dryRun: z.boolean().default(false),
});
const listQuery = z.strictObject({
  source: name.optional(),
  limit: z.coerce.number().int().min(1).max(200).default(50),
});

export function importRoutes({ config, store, runs: { client, visibility } }: AdminContext): Router {
  const find = async (id: string): Promise<ImportView> => {
    const run = await findJob(client, IMPORT_WORKFLOW, keyword(id));
    if (!run?.memo?.report) throw new Refusal(404, 'not_found', 'No import has this ID.');
    return importView(run);
  };
  return Router()
    .post('/sources/:name/import', async (request, response) => {
      const source = named(config.current.sources, request.params.name, 'source');
      const { objects: asked, dryRun } = parseBody(startBody, request);
      const objects = objectsToImport(config.current, source, asked);
      const id = await startImport(client, config.current.taskQueue, { source: source.name, objects, dryRun });
      const action = dryRun ? 'dry_import' : 'import';
      await recordAction(store, { actor: actorOf(request), action, target: source.name, note: objects.join(', ') });
      response.status(202).json({ id });
    })
    .get('/imports', async (request, response) => {
      const { source, limit } = parseQuery(listQuery, request);
      const runs = await importRuns(visibility, limit, source);
      // A list's copy of the progress lags behind the workflow's own.
      const views = runs.map(importView).map((view) => (view.status === 'running' ? find(view.id) : view));
      response.json({ items: await Promise.all(views) });
    })
    .get('/imports/:id', async (request, response) => {
      response.json(await find(request.params.id));
    })
    .post('/imports/:id/cancel', async (request, response) => {
      const job = await find(request.params.id);
      await cancelJob(client, store, job, { actor: actorOf(request), action: 'cancel_import' });
      response.status(202).json(job);
    });
}
