import { fromShopify } from '../../test/support/deliveries.js';

export function makeOrders({ random, add, recent, nextId }, people) {
  const orders = [];
  return function order() {
    // A first order follows its customer at once, so either may arrive first.
    const isFirst = people.living('shopify').length === 0 || random.chance(0.4);
    const first = isFirst && people.create('shopify');
    const isNew = isFirst || orders.length === 0 || random.chance(0.2);
    if (isNew) orders.push({ id: nextId() });
    const one = isNew ? orders.at(-1) : recent(orders);
    const deleted = !isNew && random.chance(0.15);
    if (deleted) orders.splice(orders.indexOf(one), 1);
    if (isNew || random.chance(0.3)) one.customer = (first || recent(people.living('shopify'))).id;
    const total = `${nextId()}.50`;
    const line_items = [1, 2, 3]
      .filter(() => random.chance(0.6))
      .map((n) => ({ id: one.id * 10 + n, quantity: 1 + random.below(9) }));
    const body = deleted
      ? { id: one.id }
      : { id: one.id, total_price: total, customer: { id: one.customer }, line_items };
    const lines = deleted ? [] : line_items.map(({ id, quantity }) => ({ key: `line-${id}`, quantity }));
    const parent = `shopify-${one.customer}`;
    const fact = { object: 'deals', key: `order-${one.id}`, deleted, fields: { amount: total }, parent, lines };
    const topic = `orders/${isNew ? 'create' : deleted ? 'delete' : 'updated'}`;
    add('shopify', fact, (id, at) => fromShopify(topic, body, { id, at: at.iso }));
  };
}
