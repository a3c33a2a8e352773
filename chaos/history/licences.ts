import { fromApp } from '../../test/support/deliveries.js';

/** Companies with a licence number that the CRM keeps unique. They give them up, take them over and swap them. */
export function makeLicences({ random, add, fresh, left, recent }) {
  const holders = [];
  const free = [];
  function tell(holder, deleted = false) {
    const fields = { name: fresh('name'), licence: holder.licence };
    const body = { type: deleted ? 'account.deleted' : 'account.changed', id: holder.key, version: ++holder.version };
    add('app', { object: 'companies', key: holder.key, deleted, fields, isTakeover: holder.isTakeover }, (key, at) =>
      fromApp({ ...body, occurred_at: at.iso, ...(!deleted && fields) }, { key }),
    );
  }
  return function licence() {
    const [one, other] = [recent(holders), recent(holders)];
    if (one === undefined || free.length > 0 || random.chance(0.2)) {
      holders.push({
        key: fresh('holder'),
        version: 0,
        isTakeover: free.length > 0,
        licence: free.pop() ?? fresh('licence'),
      });
      tell(holders.at(-1));
    } else if (one !== other && left() >= 2 && random.chance(0.5)) {
      [one.licence, other.licence] = [other.licence, one.licence];
      for (const holder of [one, other]) tell(Object.assign(holder, { isTakeover: true }));
    } else {
      const isDelete = random.chance(0.5);
      free.push(one.licence);
      if (isDelete) holders.splice(holders.indexOf(one), 1);
      tell(Object.assign(one, { licence: fresh('licence'), isTakeover: false }), isDelete);
    }
  };
}
