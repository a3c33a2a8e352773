import { createSign, randomUUID } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { parseJson } from '../../src/base/values/parse-json.js';
import { startServer } from '../doubles/server.js';
import { configFrom } from '../support/config.js';
import { keyPair } from '../support/signing-keys.js';
import { latch } from '../support/waiting.js';

const NOW = Date.UTC(2026, 5, 1);
const newPath = () => `/prod/keys/pub-key-${randomUUID()}.pem`;
const [ONE, TWO] = [1, 2].map(() => ({ ...keyPair('rsa'), path: newPath() }));
const EVENT = { id: 'other', eventid: 'e1', recipientclientid: 'me', type: 't', time: '1970-01-01T00:00:01Z' };

const open = (options) => configFrom({ sources: { a: { provider: 'adobe', ...options } } }).sources.get('a').adapter;
const rsa = (key, text) => createSign('RSA-SHA256').update(text).sign(key.privatePem, 'base64');
const post = (text, headers, nowMs = NOW) => ({ method: 'POST', url: '/', headers, body: Buffer.from(text), nowMs });
async function outcome(source, request) {
  try {
    await source.verify(request);
    source.read(request);
    return 'ok';
  } catch (error) {
    return `${error.status} ${error.code}`;
  }
}

describe('I/O Events', () => {
  let host;
  beforeAll(async () => {
    host = await startServer(({ method, path }) => {
      const key = method === 'GET' && [ONE, TWO].find((each) => each.path === path);
      return key ? { status: 200, body: key.publicPem } : { status: 404 };
    });
  });
  beforeEach(() => {
    host.calls.length = 0;
    host.intercept();
  });
  afterAll(() => host.close());

  const [SIG1, SIG2] = ['x-adobe-digital-signature-1', 'x-adobe-digital-signature-2'];
  const paths = (one, two = one) => ({ 'x-adobe-public-key1-path': one, 'x-adobe-public-key2-path': two });
  const events = (more) => open({ clientId: 'me', baseUrl: host.url, keyWait: '5s', ...more });
  function signed(event = EVENT, headers = {}, nowMs = NOW) {
    const text = typeof event === 'string' ? event : JSON.stringify(event);
    const good = { [SIG1]: rsa(ONE, text), [SIG2]: rsa(TWO, text), ...paths(ONE.path, TWO.path) };
    return post(text, { ...good, ...headers }, nowMs);
  }
  /** With one signature, no fetch is still under way when the request has its answer. */
  const single = (headers, nowMs) => signed(EVENT, { [SIG2]: undefined, ...headers }, nowMs);

  test('only a GET with a challenge is greeted', () => {
    expect(events().greet({ method: 'GET', url: '/a?challenge=a%20b' })).toEqual({ status: 200, body: 'a b' });
    expect(events().greet({ method: 'GET', url: '/a' })).toBeUndefined();
    expect(events().greet({ method: 'POST', url: '/a?challenge=x' })).toBeUndefined();
  });

  test.each([SIG1, SIG2])('the other signature is enough when %s is wrong', async (name) => {
    expect(await outcome(events(), signed(EVENT, { [name]: 'AAAA' }))).toBe('ok');
    await expect.poll(() => host.calls.length, { timeout: 10_000 }).toBe(2);
  });

  test.each([
    ['no signature', () => single({ [SIG1]: undefined }), '401 signature_missing'],
    ['another body', () => ({ ...signed(), body: Buffer.from('{}') }), '401 signature_invalid'],
    ['swapped keys', () => signed(EVENT, paths(TWO.path, ONE.path)), '401 signature_invalid'],
    ['another recipient', () => signed({ ...EVENT, recipientclientid: 'you' }), '401 recipient_mismatch'],
    ['no recipient', () => signed({ ...EVENT, recipientclientid: undefined }), '401 recipient_mismatch'],
    ['a foreign item', () => signed([EVENT, { ...EVENT, recipientclientid: 'you' }]), '401 recipient_mismatch'],
    ['no event ID', () => signed({ ...EVENT, eventid: undefined }), '400 field_missing'],
    ['a missing key', () => signed(EVENT, paths(TWO.path, newPath())), '503 keys_unavailable'],
  ])('a request with %s is refused', async (_, make, expected) => {
    expect(await outcome(events(), make())).toBe(expected);
    if (expected !== '401 signature_missing') await expect.poll(() => host.calls.length, { timeout: 10_000 }).toBe(2);
  });

  test.each([`${ONE.path}?a`, `/x/..${ONE.path}`, `/${ONE.path}`, '/prod/keys/pub-key-1.pem', undefined])(
    'a key path off the pattern is not fetched (%#)',
    async (path) => {
      expect(await outcome(events(), signed(EVENT, paths(path)))).toBe('401 signature_invalid');
      expect(host.calls).toEqual([]);
    },
  );

  test('a validationUrl is not fetched', async () => {
    const request = signed({ validationUrl: `${host.url}/validate` }, { [SIG2]: undefined });
    expect(await outcome(events(), request)).toBe('400 validation_url');
    expect(host.calls.map(({ path }) => path)).toEqual([ONE.path]);
  });

  test('a key is fetched once for concurrent requests, and again after a day', async () => {
    const source = events();
    expect(await Promise.all([1, 2, 3].map(() => outcome(source, single())))).toEqual(['ok', 'ok', 'ok']);
    await outcome(source, single({}, NOW + 23 * 3_600_000));
    expect(host.calls).toHaveLength(1);
    await outcome(source, single({}, NOW + 24 * 3_600_000));
    expect(host.calls).toHaveLength(2);
  });

  test('unknown key paths cause a bounded number of fetches and leave known keys working', async () => {
    const source = events();
    await outcome(source, single());
    for (let n = 0; n < 30; n++) expect(await outcome(source, single(paths(newPath())))).toBe('503 keys_unavailable');
    expect(host.calls).toHaveLength(20);
    expect(await outcome(source, single())).toBe('ok');
    expect(await outcome(source, signed(EVENT, { [SIG1]: undefined }, NOW + 60_000))).toBe('ok');
  });

  test('an outage of the key host is a 503, and the retry passes', async () => {
    const source = events();
    host.intercept(() => 'drop');
    expect(await outcome(source, single())).toBe('503 keys_unavailable');
    host.intercept();
    expect(await outcome(source, single({}, NOW + 60_000))).toBe('ok');
  });

  test('a slow key host is not waited for, and serves the retry', async () => {
    const [source, slow] = [events({ keyWait: '20ms' }), latch()];
    host.intercept(() => slow.promise);
    expect(await outcome(source, single())).toBe('503 keys_unavailable');
    slow.resolve();
    await expect.poll(() => outcome(source, single()), { timeout: 10_000 }).toBe('ok');
    expect(host.calls).toHaveLength(1);
  });

  test('a batch is one event each, with big integers exact', () => {
    const second = '{"event_id":"e2","recipient_client_id":"me","data":{"value":{"entity_id":9007199254740993}}}';
    const read = events().read(signed(`[${JSON.stringify(EVENT)},${second}]`, { 'x-adobe-retry-count': '2' }));
    expect(read).toMatchObject([
      { id: 'e1', type: 't', occurredAt: 1_000_000_000n, attempt: 3 },
      { id: 'e2', object: { id: '9007199254740993' } },
    ]);
    expect(parseJson(read[1].body)).toEqual(parseJson(second));
    expect(events({ paths: { items: 'events' } }).read(signed({ events: [EVENT] }))).toMatchObject([{ id: 'e1' }]);
  });

  test('sign says that it needs publicKeys', () => {
    expect(() => events().sign({ privateKey: ONE.privatePem })).toThrow("set the source's publicKeys");
  });
});

describe('Commerce webhooks', () => {
  const HEADER = 'x-adobe-commerce-webhook-signature';
  const TEXT = '{"id":4,"at":"2026-01-01 10:00:00","qty":1}';
  const publicKeys = [ONE.publicPem.replaceAll('\n', '\\n')];
  const hook = open({ mode: 'webhooks', publicKeys, eventType: 'stock', paths: { objectId: 'id', time: 'at' } });

  test.each([
    ['over the base64 text', rsa(ONE, btoa(TEXT)), 'ok'],
    ['over the bare body', rsa(ONE, TEXT), '401 signature_invalid'],
    ['by another key', rsa(TWO, btoa(TEXT)), '401 signature_invalid'],
    ['that is absent', undefined, '401 signature_missing'],
  ])('a signature %s is judged rightly', async (_, signature, expected) => {
    expect(await outcome(hook, post(TEXT, { [HEADER]: signature }))).toBe(expected);
  });

  test('the key follows the values, not their spelling', () => {
    const id = (text) => hook.read(post(text))[0].id;
    expect(id(TEXT)).toMatch(/^stock:4:2026-01-01T10:00:00.000Z:/);
    expect(id('{ "qty": 1, "at": "2026-01-01 10:00:00", "id": 4 }')).toBe(id(TEXT));
    expect(id(TEXT.replace('"qty":1', '"qty":2'))).not.toBe(id(TEXT));
  });

  test('sign and the reply are as the store has them', () => {
    const body = Buffer.from(TEXT);
    expect(hook.sign({ body, privateKey: ONE.privatePem })).toEqual({ [HEADER]: rsa(ONE, btoa(TEXT)) });
    expect(() => hook.sign({ body, privateKey: TWO.privatePem })).toThrow('matches none');
    expect(hook.acknowledgement).toEqual({ op: 'success' });
  });
});

test.each([
  [{}, 'clientId'],
  [{ mode: 'webhooks' }, 'publicKeys'],
  [{ mode: 'webhooks', publicKeys: [ONE.privatePem] }, 'PEM public key'],
  [{ mode: 'webhooks', publicKeys: [keyPair('p256').publicPem] }, 'RSA'],
  [{ clientId: 'me', baseUrl: 'http://keys.example' }, 'https://'],
])('a config that is not safe is refused (%#)', (options, message) => {
  expect(() => open(options)).toThrow(message);
});
