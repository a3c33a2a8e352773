import { rmSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Keyring } from '../../src/base/crypto/keyring.js';
import { blankRow } from '../../src/core/records/row.js';
import { nextToErase, noteErasureOfAll, noteTried } from '../../src/store/erasures.js';
import { bareMark, closedAtOffset, failureGroups, listMarks, saveMarks } from '../../src/store/runs.js';
import { openStore } from '../../src/store/store.js';
import { bookMoment, ifFree } from '../../src/store/turns.js';
import { tempDir } from '../support/files.js';
import { createDatabase } from '../support/postgres.js';

describe.each(['sqlite', 'postgres'])('on %s', (dialect) => {
  const dir = tempDir();
  let store;
  beforeAll(async () => {
    const url = dialect === 'postgres' ? await createDatabase() : undefined;
    store = await openStore({ store: url, file: 'hookwell.yaml', keyring: new Keyring([]) }, dir);
  });
  afterAll(() => store.close().then(() => rmSync(dir, { recursive: true })));
  const NOW = Date.UTC(2026, 0, 1);

  test('dead letters are grouped and paged through ties, and a late listing undoes no mark', async () => {
    const mark = (id, kind, ageMs) => ({ ...bareMark(id, id, kind), group_id: 'g', closed_at: NOW - ageMs });
    await saveMarks(store.db, [mark('a', 'latest', 0), mark('d', 'ignored', 0), mark('e', 'erased', 0)]);
    await saveMarks(
      store.db,
      [...'abcde'].map((id) => mark(id, 'failed', id === 'a' ? 9 : 1)),
    );
    expect(await failureGroups(store.db, NOW - 5)).toMatchObject([
      { count: 3, recent: 2, oldestMs: NOW - 9, newest: { event: 'c' } },
    ]);
    const filter = { marks: ['failed'] };
    const [first] = await listMarks(store.db, filter, 1);
    expect((await listMarks(store.db, filter, 5, first)).map(({ event }) => event)).toEqual(['b', 'a']);
    expect(await closedAtOffset(store.db, filter, 2)).toBe(NOW - 9);
  });

  test('moments that are booked at once lie apart, and a turn has one holder', async () => {
    const moments = await Promise.all([1, 2, 3].map(() => bookMoment(store.db, 'pace', 100, NOW)));
    expect(moments.sort()).toEqual([NOW, NOW + 100, NOW + 200]);
    const take = (work = async () => {}) => ifFree(store.db, 'job', 60_000, work);
    expect(await take(async () => expect(await take()).toBe(false))).toBe(true);
    expect(await take()).toBe(true);
  });

  test('a record that has to wait goes to the back of its erasure', async () => {
    await store.records.save(
      store.db,
      [...'abc'].map((key) => blankRow('contact', key)),
    );
    await noteErasureOfAll(store.db, 'job', 'contact');
    const next = async () => (await nextToErase(store.db, 'job', 5)).map(({ id }) => id);
    const [waits, erased, untried] = await next();
    expect(await noteTried(store.db, 'job', [waits, erased], [erased])).toBe(2);
    expect(await next()).toEqual([untried, waits]);
  });
});
