import { expect, test } from 'vitest';
import { parseJson } from '../../src/base/values/parse-json.js';
import { orderEvent } from '../../src/providers/mirakl/order.js';
import { configFrom } from '../support/config.js';

const open = (options) =>
  configFrom({ sources: { m: { provider: 'mirakl', secrets: ['new', 'old\n'], ...options } } }).sources.get('m')
    .adapter;
const request = (body, headers = {}) => ({
  method: 'POST',
  url: '/webhooks/m',
  headers,
  body: Buffer.from(typeof body === 'string' ? body : JSON.stringify(body)),
  nowMs: 1000,
});
const item = (to, more) => ({ id: 'A-1', details: { changes: [{ field: 'STATE', from: 'STAGING', to }] }, ...more });
const read = (...payload) => open().read(request({ event_type: 'ORDER', payload }));
const AT = { last_updated_date: '2026-01-01T10:00:00Z' };

test('any of the secrets passes, in the configured header', () => {
  const source = open({ header: 'X-Token' });
  expect(source.sign()).toEqual({ 'x-token': 'new' });
  expect(() => source.verify(request({}, { 'x-token': 'old' }))).not.toThrow();
  expect(() => source.verify(request({}, { authorization: 'old' }))).toThrow('x-token header is missing');
});

test.each([undefined, 'ne', 'newer', 'NEW', 'Bearer new'])('the header value %s is refused', (authorization) => {
  expect(() => open().verify(request({}, { authorization }))).toThrow(expect.objectContaining({ status: 401 }));
});

test('different changes to one order are different events, with or without a time', () => {
  const price = (to) => ({ id: 'A-1', details: { changes: [{ field: 'PRICE', to }] }, ...AT });
  const later = item('SHIPPED', { last_updated_date: '2026-01-01T10:00:01Z' });
  const events = read(item('SHIPPING'), item('SHIPPED'), item('SHIPPED', AT), later, price(1), price(2));
  expect(new Set(events.map(({ id }) => id)).size).toBe(6);
  expect(events[1].occurredAt).toBeGreaterThan(events[0].occurredAt);
  expect(parseJson(events[4].body)).not.toHaveProperty('order_state');
});

test('an item is a repeat in another batch, spacing and key order', () => {
  const { id, details } = item('SHIPPED');
  const again = open().read(request(JSON.stringify({ payload: [item('CLOSED'), { details, id }] }, null, 2)));
  expect(again[1].id).toBe(read(item('SHIPPED'))[0].id);
});

test('big integers stay exact', () => {
  const [event] = open().read(request('{"payload":[{"id":9007199254740993,"shop_id":9007199254740995}]}'));
  expect(parseJson(event.body)).toMatchObject({ order_id: '9007199254740993', shop_id: '9007199254740995' });
});

test('a webhook item and a listed order look the same to routes', () => {
  const order = { order_id: 'A-1', order_state: 'SHIPPED', last_updated_date: '2026-01-01T10:00:00.000Z' };
  for (const event of [read(item('SHIPPED', AT))[0], orderEvent(order)]) {
    expect(parseJson(event.body)).toMatchObject(order);
    expect(event).toMatchObject({ type: 'order', object: { id: 'A-1' }, occurredAt: 1767261600n * 10n ** 9n });
  }
});

test('paths fit another layout', () => {
  const paths = { items: 'data.rows', type: 'kind', eventId: 'uid', objectId: 'ref', time: 'at', state: 'now' };
  const body = { kind: 'ORDER', at: 5, data: { rows: [{ uid: 'u1', ref: 'B', now: 'CLOSED' }] } };
  const [event] = open({ paths }).read(request(body));
  expect(event).toMatchObject({ id: 'u1', occurredAt: 5_000_000_000n });
  expect(parseJson(event.body)).toMatchObject({ order_id: 'B', order_state: 'CLOSED' });
});

test('other kinds of event are passed on as they are', () => {
  const [event] = open().read(request({ event_type: 'OFFER', payload: [{ id: 7 }] }));
  expect([event.type, event.object.id, parseJson(event.body)]).toEqual(['offer', '7', { id: 7 }]);
});

test.each([
  [7, 'not a JSON object'],
  [{}, 'no order ID at "id"'],
  [item('SHIPPED', { last_updated_date: 'soon' }), 'neither ISO 8601'],
])('an unusable item is refused with its cause (%#)', (bad, message) => {
  expect(() => read(bad)).toThrow(message);
});
