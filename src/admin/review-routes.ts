import { Router } from 'express';
import { z } from 'zod';
import { Ledger, type Review } from '../conversions/ledger.js';
import { reviewEvent } from '../conversions/review.js';
import { conversionView } from '../directory/conversion-view.js';
import { keyword } from '../events/labels.js';
import type { Gateway } from '../runtime/gateway.js';
import { actorOf, note, pageSize, parseBody, parseQuery } from './requests.js';

const reviewBody = z.strictObject({
  decision: z.enum(['approve', 'reject']),
  note,
  overrule: z.boolean().default(false),
});

export function reviewRoutes({ store, runs }: Gateway): Router {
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
