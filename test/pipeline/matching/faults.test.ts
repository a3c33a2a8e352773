import { describe, expect, test } from 'vitest';
import { startPeople } from '../../support/crms.js';

const [ANN, NEW] = ['ann@example.com', 'new@example.com'];
const id = expect.any(String);

describe.each(['arrives', 'is lost'])('a merge on HubSpot whose reply %s', (fate) => {
  async function start() {
    const app = await startPeople('hubspot', { match: { by: ['email'], duplicates: 'merge' } });
    app.double.intercept(async ({ path }, handle) => {
      if (fate === 'arrives' || !path.endsWith('/merge')) return undefined;
      await handle();
      return 'drop';
    });
    return app;
  }

  test('of a record that was found late leaves the newest values, and a key that a delete takes off', async () => {
    const app = await start();
    app.seed({ email: ANN, name: 'Typed', phone: '1' });
    await app.person(2, 'a', { email: NEW, name: 'A' });
    await app.person(1, 'a', { email: ANN, name: 'Old' });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key: 'a', email: NEW, name: 'A', phone: '1' }]);
    await app.person(3, 'a', { deleted: true });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, email: NEW, name: 'A', phone: '1' }]);
  });

  test.each(['a', 'b'])('of two keys leaves the newest values, when %s brings them together', async (key) => {
    const app = await start();
    await app.person(2, 'a', { email: ANN, name: 'A' });
    await app.person(3, 'b', { email: NEW, name: 'B' });
    await app.person(1, key, { email: key === 'a' ? NEW : ANN });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key, email: NEW, name: 'B' }]);
    await app.person(4, 'b', { deleted: true });
    await app.drain();
    expect(app.contacts()).toEqual([{ id, key: 'a', email: ANN, name: 'A' }]);
    await app.person(5, 'a', { deleted: true });
    await app.drain();
    expect(app.contacts()).toEqual([]);
  });
});
