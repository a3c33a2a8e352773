import { Router } from 'express';
import { z } from 'zod';
import { keyword } from '../../core/events/labels.js';
import { Ledger, type Review } from '../../pipeline/conversions/ledger.js';
import { reviewEvent } from '../../pipeline/conversions/review.js';
import { conversionView } from '../views/conversion-view.js';
import type { AdminContext } from './context.js';
import { actorOf, note, pageSize, parseBody, parseQuery } from './requests.js';

const reviewBody = z.strictObject({
  decision: z.enum(['approve', 'reject']),
  note,
  overrule: z.boolean().default(false),
});

export function reviewRoutes({ store, runs }: AdminContext): Router {
  const ledger = new Ledger(store);
  return Router()
    .get('/reviews', async (request, response) => {
      const { limit } = parseQuery(z.strictObject({ limit: pageSize }), request);
      const held = await ledger.held();
      response.json({ items: held.slice(0, limit).map(conversionView), total: held.length });
    })
    .post('/events/:key/review', async (request, response) => {
      const key = keyword(request.params.key);
      const { overrule, ...verdict } = parseBody(reviewBody, request);
      const review: Review = { ...verdict, actor: actorOf(request), at: new Date().toISOString() };
      await reviewEvent(store, runs, key, review, overrule);
      response.json({ key, decision: review.decision });
    });
}
