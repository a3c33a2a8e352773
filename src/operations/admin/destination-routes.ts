import { Router } from 'express';
import { recordsIn } from '../../core/config/config.js';
import { closeCircuit } from '../../core/writes/gate.js';
import { recordAction } from '../../store/audit.js';
import { withGate } from '../../store/gates.js';
import { destinationView } from '../views/destinations.js';
import type { AdminContext } from './context.js';
import { actorOf, named } from './requests.js';

export function destinationRoutes({ config, store }: AdminContext): Router {
  const { destinations } = config.current;
  const router = Router().get('/destinations', async (_request, response) => {
    response.json({
      items: await Promise.all([...destinations.values()].map((one) => destinationView(store, config.current, one))),
    });
  });
  for (const action of ['pause', 'resume'] as const) {
    router.post(`/destinations/:name/${action}`, async (request, response) => {
      const destination = named(destinations, request.params.name, 'destination');
      await withGate(store, destination.name, async (gate, tx) => {
        gate.pausedAtMs = action === 'pause' ? (gate.pausedAtMs ?? Date.now()) : undefined;
        if (action === 'pause') return;
        // Whoever resumes believes the trouble is over. If it is not, the next call says so.
        closeCircuit(gate);
        gate.throttledUntilMs = 0;
        await store.records.retryFailures(tx, recordsIn(config.current, destination.name), Date.now());
      });
      await recordAction(store, { actor: actorOf(request), action, target: destination.name, note: null });
      response.json(await destinationView(store, config.current, destination));
    });
  }
  return router;
}
