import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { mapLimited } from '../src/base/timing.js';
import { fromStripe, stripeEvent } from '../test/support/deliveries.js';

const agent = new Agent({ keepAlive: true });
/** Brings an event to about 3 kB, the size of an ordinary Stripe event. */
const METADATA = Object.fromEntries(
  Array.from({ length: 60 }, (_, n) => [`attribute_${n}`, `a value of an ordinary length, ${n}`]),
);

/** Stripe events numbered from 0, each for a customer of its own unless `customer` names one. */
export function customerEvents(prefix, count, customer) {
  return Array.from({ length: count }, (_, n) => {
    const object = {
      id: customer ?? `cus_${prefix}_${n}`,
      object: 'customer',
      name: `Customer ${n}`,
      metadata: METADATA,
    };
    return stripeEvent('customer.updated', object, { id: `evt_${prefix}_${n}`, created: 1_700_000_000 + n });
  });
}

/** Signs and posts once. The client is `node:http`, since `fetch` would take a good part of a core. */
export function postOnce(url, event) {
  const { headers, body } = fromStripe(event);
  const start = performance.now();
  return new Promise((resolve) => {
    const done = (status) => resolve({ status, ms: performance.now() - start });
    const options = {
      method: 'POST',
      agent,
      timeout: 10_000,
      headers: { ...headers, 'content-type': 'application/json' },
    };
    const outgoing = request(url, options, (response) =>
      text(response).then(
        () => done(response.statusCode),
        () => done(0),
      ),
    );
    outgoing
      .on('timeout', () => outgoing.destroy())
      .on('error', () => done(0))
      .end(body);
  });
}

/** Posts every event until it is accepted, and returns the time that each accepted request took. */
export function postAll(url, events, inFlight) {
  return mapLimited(events, inFlight, async (event) => {
    for (let tries = 0; tries < 50; tries++) {
      const { status, ms } = await postOnce(url, event);
      if (status === 200) return ms;
      await sleep(200);
    }
    throw new Error(`${url} never accepted ${event.id}`);
  });
}
