import { rmSync } from 'node:fs';
import { sql } from 'kysely';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../src/base/sql/database.js';
import { hubspot } from '../../src/destinations/hubspot/index.js';
import { salesforce } from '../../src/destinations/salesforce/index.js';
import { sqlDestination } from '../../src/destinations/sql/index.js';
import { startHubSpot } from '../doubles/hubspot.js';
import { startSalesforce } from '../doubles/salesforce.js';
import { tempDir } from '../support/files.js';
import { createDatabase } from '../support/postgres.js';

const call = (request) => request(AbortSignal.timeout(30_000));

/** Each has the unique field `vat`, and `stopWrites`, after which it answers only reads. */
async function inHubSpot(quirks) {
  const hub = await startHubSpot({ quirks, properties: { contacts: { vat: { type: 'string', unique: true } } } });
  onTestFinished(() => hub.close());
  return {
    crm: hubspot.open(hubspot.options.parse({ baseUrl: hub.url, token: hub.token }), {}),
    target: { object: 'contacts', keyField: 'ext_id' },
    stopWrites: () => hub.intercept(({ path }) => (path.endsWith('/read') ? undefined : { status: 503 })),
  };
}

async function inSalesforce(quirks) {
  const org = await startSalesforce({ quirks, fields: { Firm__c: { vat: { unique: true }, phone: 'string' } } });
  onTestFinished(() => org.close());
  return {
    crm: salesforce.open(salesforce.options.parse({ baseUrl: org.url, ...org.credentials }), {}),
    target: { object: 'Firm__c', keyField: 'Ext_Id__c' },
    stopWrites: () => Object.assign(org.state, { isInMaintenance: true }),
  };
}

async function inSql(url, stop) {
  const configDir = tempDir();
  const database = openDatabase(url, { baseDir: configDir });
  const crm = sqlDestination.open({ url }, { configDir, timeoutMs: 10_000 });
  onTestFinished(async () => {
    await Promise.all([crm.close(), database.close()]);
    rmSync(configDir, { recursive: true });
  });
  const run = (text) => sql.raw(text).execute(database.db);
  await run('create table t (id text primary key, vat text unique, phone text)');
  return { crm, target: { object: 't', keyField: 'id' }, stopWrites: () => run(stop) };
}

describe.each(
  Object.entries({
    HubSpot: () => inHubSpot({}),
    'HubSpot, failing whole batches': () => inHubSpot({ partialSuccess: false }),
    Salesforce: () => inSalesforce({}),
    'Salesforce, naming no field': () => inSalesforce({ namesDuplicate: false }),
    SQLite: () => inSql('sqlite:crm.db', "create trigger s before update on t begin select raise(abort, 'no'); end"),
    PostgreSQL: async () => inSql(await createDatabase(), 'alter table t add check (false) not valid'),
  }),
)('what the writer relies on in %s', (_, open) => {
  async function setUp() {
    const { crm, target, stopWrites } = await open();
    const write = (key, fields, existing) =>
      crm.write(target, [{ key, operation: 'upsert', fields, existing, links: [] }], call).then(
        ([result]) => result,
        (error) => ({ ok: false, error }),
      );
    await write('a', { vat: 'taken' });
    const { crmId } = await write('b', { vat: 'free' });
    return { write, stopWrites, addresses: [{ key: 'b' }, { key: 'b', crmId }] };
  }

  test('a taken value names its field, on creates and updates', async () => {
    const { write, addresses } = await setUp();
    const fields = { phone: '1', vat: 'taken' };
    const refusal = { error: { kind: 'refused', details: { takenField: 'vat' } } };
    expect(await write('new', fields)).toMatchObject(refusal);
    for (const existing of [undefined, ...addresses]) expect(await write('b', fields, existing)).toMatchObject(refusal);
    expect(await write('renamed', fields, { key: 'b', keyChange: 'set' })).toMatchObject(refusal);
  });

  test('setting the key that a record has is a real write', async () => {
    const { write, stopWrites, addresses } = await setUp();
    for (const ok of [true, false]) {
      for (const existing of addresses)
        expect(await write('b', {}, { ...existing, keyChange: 'set' })).toMatchObject({ ok });
      if (ok) await stopWrites();
    }
  });
});
