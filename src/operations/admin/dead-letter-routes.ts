import { Router } from 'express';
import { z } from 'zod';
import { keyword } from '../../core/events/labels.js';
import { BulkReplays } from '../dead-letters/bulk-replays.js';
import type { AdminContext } from './context.js';
import { actorOf, label, note, pageSize, parseBody, parseQuery } from './requests.js';

const filter = z.strictObject({ source: label, type: label, category: label, group: label });
const listQuery = filter.extend({ limit: pageSize, cursor: z.string().optional() });
const replayBody = filter.extend({ dryRun: z.boolean().optional() });

export function deadLetterRoutes({ directory, deadLetters, health, runs, store, config }: AdminContext): Router {
  const replays = new BulkReplays(runs.client, store, config.current.taskQueue);
  return Router()
    .get('/dead-letters', async (request, response) => {
      const { limit, cursor, ...wanted } = parseQuery(listQuery, request);
      response.json(await directory.list({ ...wanted, status: 'dead_lettered' }, limit, cursor));
    })
    .get('/dead-letters/groups', async (_request, response) => {
      response.json(await health.deadLetters());
    })
    .post('/dead-letters/replay', async (request, response) => {
      const { dryRun, ...wanted } = parseBody(replayBody, request);
      const matched = await directory.count({ ...wanted, status: 'dead_lettered' });
      if (dryRun || matched === 0) {
        response.json({ matched });
        return;
      }
      response.json({ matched, id: await replays.start(wanted, matched, actorOf(request)) });
    })
    .post('/dead-letters/:key/replay', async (request, response) => {
      const key = keyword(request.params.key);
      await deadLetters.replay(key, actorOf(request));
      response.status(202).json({ key });
    })
    .post('/dead-letters/:key/ignore', async (request, response) => {
      const key = keyword(request.params.key);
      await deadLetters.ignore(key, actorOf(request), parseBody(z.strictObject({ note }), request).note);
      response.json({ key });
    })
    .get('/replays/:id', async (request, response) => {
      response.json(await replays.find(request.params.id));
    })
    .post('/replays/:id/cancel', async (request, response) => {
      response.status(202).json(await replays.cancel(request.params.id, actorOf(request)));
    });
}
