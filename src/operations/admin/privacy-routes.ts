import { Router } from 'express';
import { Refusal } from '../../base/http/refusal.js';
import { keyword } from '../../core/events/labels.js';
import { ERASE_WORKFLOW } from '../../core/jobs/erasure.js';
import { findJob, isUnderWay } from '../../pipeline/runs/jobs.js';
import type { AdminContext } from './context.js';
import { actorOf, named } from './requests.js';

export interface ErasureView {
  id: string;
  status: 'running' | 'finished' | 'stopped';
  /** Events of the record that are still under way. */
  pending: number;
}

export function privacyRoutes({ config, eraser, runs: { client } }: AdminContext): Router {
  return Router()
    .post('/records/:record/:key/erase', async (request, response) => {
      const record = named(config.current.records, request.params.record, 'record');
      response.status(202).json({ id: await eraser.begin(record, request.params.key, actorOf(request)) });
    })
    .get('/erasures/:id', async (request, response) => {
      const run = await findJob(client, ERASE_WORKFLOW, keyword(request.params.id));
      if (run === undefined) throw new Refusal(404, 'not_found', 'No erasure has this ID.');
      const status = run.status.name === 'COMPLETED' ? 'finished' : isUnderWay(run) ? 'running' : 'stopped';
      const view: ErasureView = { id: run.workflowId, status, pending: Number(run.memo?.pending ?? 0) };
      response.json(view);
    });
}
