import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Keyring } from '../../src/base/crypto/keyring.js';
import { openDatabase } from '../../src/base/sql/database.js';
import { merge } from '../../src/core/records/merge.js';
import { blankRow } from '../../src/core/records/row.js';
import { EMPTY_STATE } from '../../src/core/records/state.js';
import { isParentReady } from '../../src/pipeline/routes/parent.js';
import { migrate, STORE_VERSION } from '../../src/store/migrations.js';
import { openStore } from '../../src/store/store.js';
import { createDatabase } from '../support/postgres.js';
import { tempDir } from '../support/process.js';

describe.each(['SQLite', 'PostgreSQL'])('the store on %s', (engine) => {
  const dir = tempDir();
  const opened = [];
  let storeUrl;
  beforeAll(async () => {
    storeUrl = engine === 'PostgreSQL' ? await createDatabase() : undefined;
  });
  afterAll(async () => {
    await Promise.all(opened.map((store) => store.close()));
    rmSync(dir, { recursive: true });
  });
  const open = async (url = storeUrl) => {
    const store = await openStore({ store: url, file: 'hookwell.yaml', keyring: new Keyring([]) }, dir);
    opened.push(store);
    return store;
  };
  const versions = async (store) =>
    (await store.db.selectFrom('hw_migrations').selectAll().orderBy('version').execute()).map((row) => row.version);

  test('is migrated once when several processes open it at the same time', async () => {
    const [store] = await Promise.all([open(), open(), open()]);
    expect(await versions(store)).toEqual(Array.from({ length: STORE_VERSION }, (_, index) => index + 1));
  });

  test("sees a parent that lands between a child's first look and its registration", async () => {
    const store = await open();
    const parent = blankRow('contact', 'c\0');
    parent.data.state = merge(EMPTY_STATE, {
      stamp: { event: 'e', source: 's', version: '1', time: '1' },
      delete: false,
      fields: {},
    });
    const racing = {
      ...store,
      async locked(name, work) {
        await store.records.save(store.db, [parent]);
        return store.locked(name, work);
      },
    };
    const rule = { record: { record: 'contact', destination: 'crm' } };
    expect(await isParentReady(store, { route: { id: 'r' } }, rule, 'c\0', { idempotency_key: 'app:1' })).toBe(false);
    expect(await isParentReady(racing, { route: { id: 'r' } }, rule, 'c\0', { idempotency_key: 'app:2' })).toBe(true);
  });

  test('keeps its records and their parents when it is migrated from version 1', async () => {
    const url = storeUrl ? await createDatabase() : `sqlite:${join(dir, 'old.db')}`;
    const old = openDatabase(url, { baseDir: dir });
    await migrate(old, 1);
    const child = blankRow('deal', 'child');
    await old.db
      .insertInto('hw_records')
      .values({ ...child, data: JSON.stringify(child.data), parent_id: 'parent' })
      .execute();
    await old.close();
    const store = await open(url);
    expect(await store.records.relinkChildren(store.db, ['parent'], 5)).toBe(1);
    expect(await store.records.find(store.db, 'deal', 'child')).toEqual({ ...child, rewrite_at: 5 });
  });

  test('is refused untouched when a newer release has written it', async () => {
    const store = await open();
    await store.db.insertInto('hw_migrations').values({ version: 999, applied_at: 0 }).execute();
    const before = await versions(store);
    await expect(open()).rejects.toThrow(`format version 999, and this Hookwell reads up to ${STORE_VERSION}`);
    expect(await versions(store)).toEqual(before);
  });
});
