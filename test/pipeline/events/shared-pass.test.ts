import { expect, onTestFinished, test } from 'vitest';
import { freshProgress } from '../../../src/pipeline/events/processor.js';
import { SQLITE_CRM } from '../../support/hookwell.js';
import { startPipeline } from '../../support/pipeline.js';
import { latch } from '../../support/waiting.js';

const record = (object) => ({ destination: 'sql', object, keyField: 'id' });
const route = (type, name, more) => ({ source: 'app', events: [type], record: name, key: 'body.id', ...more });

test('a woken event does not take over the answer of a pass that looked before its parent landed', async () => {
  const app = await startPipeline(
    {
      destinations: { sql: SQLITE_CRM },
      records: { account: record('accounts'), seat: record('seats'), note: record('notes') },
      routes: [
        route('account', 'account'),
        route('seat', 'seat', { parent: { record: 'account', key: 'body.account', link: 'account_id' } }),
        route('seat', 'note'),
      ],
    },
    { workers: 2 },
  );
  onTestFinished(() => app.close());
  const [{ processor, runs, writers }] = app.processes;
  await app.send('account', 1, { id: 'other' }, { id: 'model', worker: 1 });
  const envelope = {
    ...(await runs.envelopeOf({ workflowId: 'app:model' })),
    idempotency_key: 'app:seat',
    event_type: 'seat',
    raw_body_base64: Buffer.from(JSON.stringify({ id: 's', account: 'a' })).toString('base64'),
  };

  // The first worker hangs in the note's write, having found no parent for the seat.
  const [reached, thawed] = [latch(), latch()];
  const writer = writers.get('sql');
  const submit = writer.write.bind(writer);
  writer.write = async (...given) => {
    reached.resolve();
    await thawed.promise;
    return submit(...given);
  };
  const progress = freshProgress('run');
  const frozen = processor.pass(envelope, progress);
  await reached.promise;
  await app.send('account', 2, { id: 'a' }, { worker: 1 });
  const woken = processor.pass(envelope, progress);
  thawed.resolve();

  expect((await frozen).next).toBe('wait');
  expect((await woken).next).toBe('finish');
  expect(app.sql('select id, account_id from seats')).toEqual([{ id: 's', account_id: 'a' }]);
});
