import { rmSync } from 'node:fs';
import { pino } from 'pino';
import { Writer } from '../../src/pipeline/writer/writer.js';
import { openStore } from '../../src/store/store.js';
import { configFrom } from './config.js';
import { tempDir } from './files.js';

/** A writer of contacts on a store of its own, without Temporal, so that a test decides what shares a batch. */
export async function startWriter(destination) {
  const dir = tempDir();
  const config = configFrom({
    sources: { app: { provider: 'generic', secrets: ['x'] } },
    destinations: { crm: destination },
    records: { contact: { destination: 'crm', object: 'contacts', keyField: 'ext_id' } },
    routes: [{ source: 'app', events: ['*'], record: 'contact', key: 'body.id', fields: { n: 'body.n' } }],
  });
  const store = await openStore(config, dir);
  const writer = new Writer({
    store,
    destination: config.destinations.get('crm'),
    records: () => config.records,
    logger: pino({ level: 'silent' }),
    metrics: { called() {} },
    onFollowUp() {},
  });
  return {
    store,
    write(key, time, fields) {
      const stamp = { event: `app:${key}-${time}`, source: 'app', version: String(time), time: String(time) };
      return writer.write(config.records.get('contact'), key, {
        changes: [{ stamp, delete: false, fields }],
        idempotencyKey: stamp.event,
      });
    },
    async close() {
      await writer.close();
      await store.close();
      rmSync(dir, { recursive: true });
    },
  };
}
