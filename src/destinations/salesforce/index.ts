import type { JsonObject } from '../../base/values/json.js';
import { type Call, defineDestination } from '../../core/adapters/destination.js';
import { createAuth } from './auth.js';
import { Client, MAX_BATCH } from './client.js';
import { createFinder } from './finder.js';
import { inspect } from './inspect.js';
import { fieldOf, lookUp } from './lookup.js';
import { NumberFields } from './number-fields.js';
import { options } from './options.js';
import { SchemaCache } from './schema-cache.js';
import { write } from './write.js';

export const salesforce = defineDestination({
  options,
  canFind: true,
  open(settings) {
    const auth = createAuth(settings);
    const numberFields = new NumberFields();
    const schema = new SchemaCache();
    const connect = (call: Call) => new Client(settings, schema, auth, call);
    return {
      maxBatch: MAX_BATCH,
      write: (target, items, call) => write(connect(call), numberFields, target, items),
      finder: createFinder(connect),
      inspect: (target, usage, call) => inspect(connect, target, usage, call),
      async read(target, keys, fields, call) {
        const values = new Map<string, JsonObject>();
        for (const [key, [record]] of await lookUp(connect(call), target, keys, fields)) {
          if (record) values.set(key, Object.fromEntries(fields.map((field) => [field, fieldOf(record, field)])));
        }
        return values;
      },
    };
  },
});
