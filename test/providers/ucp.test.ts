import { createHash } from 'node:crypto';
import { createSigner, httpbis } from 'http-message-signatures';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { startServer } from '../doubles/server.js';
import { configFrom } from '../support/config.js';
import { hasSamples, sample, sampleNames } from '../support/samples.js';
import { keyPair } from '../support/signing-keys.js';
import { latch } from '../support/waiting.js';

const NOW = Date.UTC(2026, 5, 1);
const PATH = '/webhooks/shop';
const COVERED = ['@method', '@authority', '@path', 'content-digest', 'content-type'];
const ALGORITHMS = { 'P-256': 'ecdsa-p256-sha256', 'P-384': 'ecdsa-p384-sha384', Ed25519: 'ed25519' };
const [KEY, NEXT] = [keyPair('p256', 'one'), keyPair('p256', 'two')];

const open = (options = { keys: [KEY.jwk] }) =>
  configFrom({ sources: { shop: { provider: 'ucp', ...options } } }).sources.get('shop').adapter;
const digest = (body) => `sha-256=:${createHash('sha256').update(body).digest('base64')}:`;

async function signed({ key = KEY, body = '{"id":"o1"}', fields = COVERED, headers, url, params, nowMs = NOW } = {}) {
  const message = await httpbis.signMessage(
    {
      key: createSigner(key.privatePem, ALGORITHMS[key.jwk.crv], key.kid),
      fields,
      params: ['keyid', ...Object.keys(params ?? {})],
      paramValues: params,
    },
    {
      method: 'POST',
      url: url ?? `https://hooks.example${PATH}`,
      headers: {
        host: 'hooks.example',
        'content-type': 'application/json',
        'content-digest': digest(body),
        'webhook-id': 'w1',
        'webhook-timestamp': '1700000000',
        ...headers,
      },
    },
  );
  const lower = Object.entries(message.headers).map(([name, value]) => [name.toLowerCase(), value]);
  return { method: 'POST', url: PATH, headers: Object.fromEntries(lower), body: Buffer.from(body), nowMs };
}

const outcome = async (source, request) =>
  source.verify(await request).then(
    () => 'ok',
    (error) => `${error.status} ${error.code}`,
  );
const changed = (change) => async () => ({ ...(await signed()), ...change });
const withHeaders = (headers) => async () => {
  const request = await signed();
  return { ...request, headers: { ...request.headers, ...headers } };
};

let business;
let profile;
const pinned = (more) => open({ profileUrl: `${business.url}/.well-known/ucp`, keyWait: '5s', ...more });
beforeAll(async () => {
  business = await startServer(({ method, path }) =>
    method === 'GET' && path === '/.well-known/ucp' ? { status: 200, body: profile } : { status: 404 },
  );
});
beforeEach(() => {
  profile = { keys: [KEY.jwk] };
  business.calls.length = 0;
  business.intercept();
});
afterAll(() => business.close());

test('the ECDSA vector of RFC 9421 passes', async () => {
  const [x, y] = ['qIVYZVLCrPZHGHjP17CTW0_-D9Lfw0EkjqF7xB4FivA', 'Mc4nN9LTDOBhfoUeg8Ye9WedFRhnZXZJA12Qp0zZ6F0'];
  const source = open({ keys: [{ kid: 'test-key-ecc-p256', kty: 'EC', crv: 'P-256', x, y }] });
  const headers = {
    host: 'example.com',
    'content-type': 'application/json',
    'content-length': '18',
    'content-digest':
      'sha-512=:WZDPaVn/7XgHaAy8pmojAkGWoRx2UFChF41A2svX+TaPm+AbwAgBWnrIiYllu7BNNyealdVLvRwEmTHWXvJwew==:',
    'signature-input':
      'sig1=("@method" "@authority" "@path" "content-digest" "content-type" "content-length");created=1618884475;keyid="test-key-ecc-p256"',
    signature: 'sig1=:X5spyd6CFnAG5QnDyHfqoSNICd+BUP4LYMz2Q0JXlb//4Ijpzp+kve2w4NIyqeAuM7jTDX+sNalzA8ESSaHD3A==:',
  };
  const request = { method: 'POST', url: '/foo', headers, body: Buffer.from('{"hello": "world"}'), nowMs: NOW };
  expect(await outcome(source, request)).toBe('ok');
});

test.each(['p256', 'p384', 'ed25519'])('a years-old event signed with %s passes', async (kind) => {
  const key = keyPair(kind);
  expect(await outcome(open({ keys: [key.jwk] }), signed({ key }))).toBe('ok');
});

test.each([
  ['no signature', withHeaders({ signature: undefined }), '401 signature_missing'],
  ['no signature input', withHeaders({ 'signature-input': undefined }), '401 signature_missing'],
  ['a garbled input', withHeaders({ 'signature-input': 'sig=(("' }), '401 signature_invalid'],
  ['a short signature', withHeaders({ signature: 'sig=:AAAA:' }), '401 signature_invalid'],
  ['another host', withHeaders({ host: 'other.example' }), '401 signature_invalid'],
  ['another path', changed({ url: '/webhooks/other' }), '401 signature_invalid'],
  ['an unsigned query', changed({ url: `${PATH}?a=1` }), '401 signature_invalid'],
  ['an unsigned UCP-Agent', withHeaders({ 'ucp-agent': 'profile="x"' }), '401 signature_invalid'],
  ['another body', changed({ body: Buffer.from('{}') }), '400 digest_mismatch'],
  ['no digest', withHeaders({ 'content-digest': undefined }), '400 digest_mismatch'],
  ['an unknown key ID', () => signed({ key: NEXT }), '401 key_not_found'],
  ['another key under a known ID', () => signed({ key: { ...NEXT, kid: 'one' } }), '401 signature_invalid'],
  ['another alg', () => signed({ params: { alg: 'hmac-sha256' } }), '400 algorithm_unsupported'],
  ['an expired signature', () => signed({ params: { expires: new Date(NOW - 5000) } }), '401 signature_invalid'],
  ['web-bot-auth without a thumbprint', () => signed({ params: { tag: 'web-bot-auth' } }), '401 signature_invalid'],
  ...COVERED.map((name) => [
    `${name} uncovered`,
    () => signed({ fields: COVERED.filter((each) => each !== name) }),
    '401 signature_invalid',
  ]),
])('a request with %s is refused', async (_, make, expected) => {
  expect(await outcome(open(), make())).toBe(expected);
});

test('one good signature among several is enough', async () => {
  const { headers } = await signed({ key: NEXT });
  expect(await outcome(open(), signed({ headers }))).toBe('ok');
});

test('a web-bot-auth signature passes under its thumbprint', async () => {
  const { crv, kty, x, y } = KEY.jwk;
  const kid = createHash('sha256').update(JSON.stringify({ crv, kty, x, y })).digest('base64url');
  const request = signed({
    key: { ...KEY, kid },
    params: { tag: 'web-bot-auth' },
    headers: { 'signature-agent': 'sig="https://shop.example"' },
    fields: [...COVERED, 'signature-agent;key="sig"'],
  });
  expect(await outcome(open({ keys: [{ ...KEY.jwk, kid }] }), request)).toBe('ok');
});

test('behind a proxy the signature is checked against publicUrl', async () => {
  const url = 'https://public.example/in/shop';
  const request = await signed({ url, fields: [...COVERED, '@target-uri'] });
  expect(await outcome(open({ keys: [KEY.jwk], publicUrl: url }), request)).toBe('ok');
  expect(await outcome(open(), request)).toBe('401 signature_invalid');
});

test('signedHeaders must be covered', async () => {
  const source = open({ keys: [KEY.jwk], signedHeaders: ['Webhook-Id'] });
  expect(await outcome(source, signed())).toBe('401 signature_invalid');
  expect(await outcome(source, signed({ fields: [...COVERED, 'webhook-id'] }))).toBe('ok');
});

test.each(['keys', 'signing_keys'])("concurrent requests share one fetch of the profile's %s", async (list) => {
  profile = { [list]: [{ kid: 'future', kty: 'unknown' }, KEY.jwk] };
  const [source, request] = [pinned(), await signed()];
  expect(await Promise.all([1, 2, 3].map(() => outcome(source, request)))).toEqual(['ok', 'ok', 'ok']);
  expect(business.calls).toHaveLength(1);
});

test.each([
  [{ use: 'enc' }, '401 key_not_found'],
  [{ key_ops: ['encrypt'] }, '401 key_not_found'],
  [{ kty: 'unknown' }, '400 algorithm_unsupported'],
])('a profile key with %j verifies nothing', async (change, expected) => {
  profile = { keys: [{ ...KEY.jwk, ...change }] };
  expect(await outcome(pinned(), signed())).toBe(expected);
});

test('a new key is found within a minute, and a withdrawn one stops passing', async () => {
  const source = pinned();
  expect(await outcome(source, signed())).toBe('ok');
  profile = { keys: [KEY.jwk, NEXT.jwk] };
  expect(await outcome(source, signed({ key: NEXT, nowMs: NOW + 59_000 }))).toBe('401 key_not_found');
  expect(await outcome(source, signed({ key: NEXT, nowMs: NOW + 60_000 }))).toBe('ok');
  profile = { keys: [NEXT.jwk] };
  expect(await outcome(source, signed({ nowMs: NOW + 360_000 }))).toBe('401 key_not_found');
  expect(business.calls).toHaveLength(3);
});

test('the last keys serve for a day of outage', async () => {
  const source = pinned();
  await outcome(source, signed());
  business.intercept(() => ({ status: 500 }));
  expect(await outcome(source, signed({ nowMs: NOW + 3_600_000 }))).toBe('ok');
  expect(await outcome(source, signed({ nowMs: NOW + 25 * 3_600_000 }))).toBe('424 profile_unreachable');
});

test('a slow profile is not waited for, and serves the retry', async () => {
  const slow = latch();
  business.intercept(() => slow.promise);
  const source = pinned({ keyWait: '20ms' });
  expect(await outcome(source, signed())).toBe('424 profile_unreachable');
  slow.resolve();
  await expect.poll(() => outcome(source, signed()), { timeout: 10_000 }).toBe('ok');
  expect(business.calls).toHaveLength(1);
});

test('neither a redirect nor a profile that the request names is followed', async () => {
  const naming = (agent) => signed({ headers: { 'ucp-agent': agent }, fields: [...COVERED, 'ucp-agent'] });
  expect(await outcome(pinned(), naming(`profile="${business.url}/other"`))).toBe('403 profile_not_trusted');
  expect(await outcome(pinned(), naming('profile=1'))).toBe('400 invalid_profile_url');
  expect(await outcome(pinned(), naming(`profile="${business.url}/.well-known/ucp"`))).toBe('ok');
  business.intercept(() => ({ status: 302, headers: { location: `${business.url}/other` } }));
  expect(await outcome(pinned(), signed())).toBe('424 profile_unreachable');
  expect(business.calls.map(({ path }) => path)).toEqual(['/.well-known/ucp', '/.well-known/ucp']);
});

test("sign finds its key's ID in the profile, and says what is wrong with a key", async () => {
  const source = pinned({ publicUrl: 'https://public.example/in' });
  const draft = { url: `http://127.0.0.1:1${PATH}`, body: Buffer.from('{"id":"o1"}'), id: 'w9', nowMs: NOW };
  const headers = Object.fromEntries(new Headers(await source.sign({ ...draft, privateKey: KEY.privatePem })));
  expect(await outcome(source, { ...draft, method: 'POST', url: PATH, headers })).toBe('ok');
  await expect(source.sign(draft)).rejects.toThrow('--private-key FILE');
  await expect(source.sign({ ...draft, privateKey: KEY.publicPem })).rejects.toThrow('not an unencrypted PEM');
  await expect(source.sign({ ...draft, privateKey: NEXT.privatePem })).rejects.toThrow('matches none');
});

test.each([
  [{}, 'either profileUrl or keys'],
  [{ profileUrl: 'http://shop.example/.well-known/ucp' }, 'https://'],
  [{ keys: [{ kid: 'a', pem: KEY.privatePem }] }, 'must be a public'],
])('a config that is not safe is refused (%#)', (options, message) => {
  expect(() => open(options)).toThrow(message);
});

test('an event needs an ID', async () => {
  const request = await withHeaders({ 'webhook-id': undefined })();
  expect(() => open().read(request)).toThrow('Webhook-Id');
});

test.skipIf(!hasSamples)('every sample is accepted with its ID, time and order', async () => {
  expect(sampleNames('ucp')).not.toEqual([]);
  for (const name of sampleNames('ucp')) {
    const body = sample('ucp', name);
    const request = await signed({ body });
    expect(await outcome(open(), request)).toBe('ok');
    const object = { type: 'order', id: JSON.parse(body).id };
    const occurredAt = 1_700_000_000n * 10n ** 9n;
    expect(open().read(request)).toEqual([{ id: 'w1', type: 'order.updated', occurredAt, object, body }]);
  }
});
