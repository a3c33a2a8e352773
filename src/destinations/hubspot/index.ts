import { defineDestination } from '../../core/adapters/destination.js';
import { Adopter } from './adopt.js';
import { createAuth } from './auth.js';
import { Client, MAX_BATCH } from './client.js';
import { inspect } from './inspect.js';
import { lookUp } from './lookup.js';
import { options } from './options.js';
import { write } from './write.js';

export const hubspot = defineDestination({
  options,
  linksByDefault: true,
  // The burst limit of the Free and Starter tiers.
  defaults: { rateLimit: { requests: 100, per: '10s' } },
  canFind: true,
  open(settings) {
    const auth = createAuth(settings);
    const adopter = new Adopter();
    return {
      maxBatch: MAX_BATCH,
      write: (target, items, call) => write(new Client(settings, auth, call), adopter, target, items),
      inspect: (target, usage, call) => inspect((via) => new Client(settings, auth, via), target, usage, call),
      async read(target, keys, fields, call) {
        const found = await lookUp(new Client(settings, auth, call), target, keys, fields);
        return new Map(
          [...found].map(([key, { properties }]) => [
            key,
            // A cleared property comes back as null or as "".
            Object.fromEntries(fields.map((field) => [field, properties[field] || null])),
          ]),
        );
      },
    };
  },
});
