import { copyFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import Database from 'libsql';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Keyring } from '../../src/base/crypto/keyring.js';
import { digestOf } from '../../src/base/values/digest.js';
import { view } from '../../src/core/records/state.js';
import { Ledger } from '../../src/pipeline/conversions/ledger.js';
import { statementsFor } from '../../src/pipeline/conversions/statements.js';
import { claimBusinessKey } from '../../src/store/business-keys.js';
import { STORE_VERSION } from '../../src/store/migrations.js';
import { openStore } from '../../src/store/store.js';
import { encryptionCodec } from '../../src/temporal/codec.js';
import { ROOT, tempDir } from '../support/process.js';
import { FIXTURE_KEY, FIXTURES } from './fixtures.js';

Runtime.install({ logger: new DefaultLogger('ERROR') });

const CONFIG = { file: 'hookwell.yaml', keyring: new Keyring([]) };

/** Returns the errors, by history. */
async function replay(histories, bundle = 'workflow-bundle') {
  const options = {
    workflowBundle: { codePath: join(ROOT, `dist/${bundle}.js`) },
    dataConverter: { payloadCodecs: [encryptionCodec(new Keyring([FIXTURE_KEY]))] },
  };
  const errors = {};
  for await (const { workflowId, error } of Worker.runReplayHistories(options, histories))
    errors[workflowId] = error?.message;
  return errors;
}

test("this release's own fixtures are recorded", () => {
  expect(readdirSync(FIXTURES), 'run "npm run fixtures"').toContain(`v${STORE_VERSION}`);
});

describe.each(readdirSync(FIXTURES))('what was stored under %s', (version) => {
  const folder = join(FIXTURES, version);
  const histories = () =>
    readdirSync(folder)
      .filter((file) => file.endsWith('.json'))
      .map((file) => ({ workflowId: file, history: JSON.parse(readFileSync(join(folder, file), 'utf8')) }));
  function copyOfStore() {
    const dir = tempDir();
    onTestFinished(() => rmSync(dir, { recursive: true }));
    copyFileSync(join(folder, 'store.db'), join(dir, 'store.db'));
    return dir;
  }

  test.each(['workflow-bundle', 'workflow-bundle-encrypted'])('replays on %s', async (bundle) => {
    expect(await replay(histories(), bundle)).toStrictEqual(
      Object.fromEntries(histories().map(({ workflowId }) => [workflowId, undefined])),
    );
  });

  test('would not replay on code that acts otherwise', async () => {
    const waiting = histories().find(({ workflowId }) => workflowId === 'waiting-then-succeeded.json');
    waiting.history.events[0].workflowExecutionStartedEventAttributes.workflowType.name = 'maintenanceWorkflow';
    expect((await replay([waiting]))[waiting.workflowId]).toMatch(/nondeterminism/i);
  });

  test('opens whole', async () => {
    const store = await openStore(CONFIG, copyOfStore());
    onTestFinished(() => store.close());
    expect(await store.records.fieldsOf(store.db, 'contact', 'ordinary')).toEqual({ n: 1 });
    expect(view((await store.records.find(store.db, 'contact', 'deleted')).data.state).existence).toBe('deleted');
    expect(await claimBusinessKey(store, digestOf(['pay', 'paid']), 'app:another')).toEqual({
      kind: 'spent',
      holder: 'app:paid',
    });
    expect(await statementsFor(store.db, new Ledger(store), {})).toMatchObject([
      { affiliate: 'partner', net_minor: 200 },
    ]);
    await expect(store.db.deleteFrom('hw_ledger').execute()).rejects.toThrow('append-only');
  });

  test('is refused, with its bytes unchanged, once a newer release has migrated it', async () => {
    const dir = copyOfStore();
    const file = join(dir, 'store.db');
    const newer = new Database(file);
    newer.exec('pragma journal_mode = wal; insert into hw_migrations values (999, 0); pragma wal_checkpoint(truncate)');
    newer.close();
    const before = readFileSync(file);
    await expect(openStore(CONFIG, dir)).rejects.toThrow('Upgrade Hookwell');
    expect(readFileSync(file).equals(before)).toBe(true);
  });
});
