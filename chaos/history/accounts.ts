import { fromApp } from '../../test/support/deliveries.js';

/** Partial updates with version numbers, cleared fields, and deletes that a later event undoes. */
export function makeAccounts({ random, add, fresh }, count) {
  const accounts = Array.from({ length: count }, (_, n) => ({ key: `account-${n}`, version: 0 }));
  return function account() {
    const one = random.chance(0.15) ? accounts[0] : random.pick(accounts);
    const deleted = random.chance(0.1);
    const fields = { name: fresh('name') };
    fields[random.pick(['city', 'country', 'description'])] = random.chance(0.2) ? null : fresh('value');
    const body = { type: deleted ? 'account.deleted' : 'account.changed', id: one.key, version: ++one.version };
    add('app', { object: 'companies', key: one.key, deleted, fields }, (key, at) =>
      fromApp({ ...body, occurred_at: at.iso, ...(!deleted && fields) }, { key }),
    );
  };
}
