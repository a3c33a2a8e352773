import { fromApp } from '../../test/support/deliveries.js';

export const BAD_KEY = 'bad-';

/** Companies for which the CRM fails the whole call, every time. Their events have to end as dead letters. */
export function makeBadRecords({ random, add, fresh }) {
  let one;
  return function badRecord() {
    if (one === undefined || random.chance(0.7)) one = { id: `${BAD_KEY}${fresh('account')}`, version: 0 };
    const body = { type: 'account.changed', id: one.id, version: ++one.version, name: fresh('name') };
    add('app', { key: one.id, mustFail: true }, (key, at) => fromApp({ ...body, occurred_at: at.iso }, { key }));
  };
}
