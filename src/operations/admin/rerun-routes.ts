import { Router } from 'express';
import { z } from 'zod';
import { keyword } from '../../core/events/labels.js';
import { ENDED_STATUSES } from '../../core/jobs/rerun.js';
import { Reruns } from '../reruns/reruns.js';
import { countEvents } from '../reruns/selection.js';
import type { AdminContext } from './context.js';
import { actorOf, label, parseBody, pastTime } from './requests.js';

export interface RerunStart {
  matched: number;
  /** Absent if nothing was started. */
  id?: string;
}

const oneBody = z.strictObject({ dryRun: z.boolean().default(false) });
const bulkBody = oneBody.extend({
  source: label,
  type: label,
  category: label,
  status: z.enum(ENDED_STATUSES, `must be one that an ended event has: ${ENDED_STATUSES.join(', ')}`).optional(),
  since: pastTime.transform((ms) => Math.max(ms, 1)).optional(),
  countOnly: z.boolean().optional(),
});

export function rerunRoutes(context: AdminContext): Router {
  const reruns = new Reruns(context);
  return Router()
    .post('/events/rerun', async (request, response) => {
      const { dryRun, countOnly, since, ...labels } = parseBody(bulkBody, request);
      const filter = { ...labels, sinceMs: since };
      const matched = await countEvents(context, filter);
      const id = countOnly || matched === 0 ? undefined : await reruns.start(filter, matched, actorOf(request), dryRun);
      response.json({ matched, id } satisfies RerunStart);
    })
    .post('/events/:key/rerun', async (request, response) => {
      const key = keyword(request.params.key);
      if (parseBody(oneBody, request).dryRun) {
        response.json({ key, ...(await reruns.previewOne(key)) });
        return;
      }
      await reruns.one(key, actorOf(request));
      response.status(202).json({ key });
    })
    .get('/reruns/:id', async (request, response) => {
      response.json(await reruns.find(request.params.id));
    })
    .get('/reruns/:id/changes', async (request, response) => {
      response.json(await reruns.changes(request.params.id));
    })
    .post('/reruns/:id/cancel', async (request, response) => {
      response.status(202).json(await reruns.cancel(request.params.id, actorOf(request)));
    });
}
