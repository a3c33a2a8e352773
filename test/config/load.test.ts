import { expect, test } from 'vitest';
import { matchesWildcard } from '../../src/core/config/wildcard.js';
import { configFrom } from '../support/config.js';
import { GOOD } from './good.js';

test('defaults are those of the manual', () => {
  const config = configFrom(GOOD);
  expect(config).toMatchObject({ retentionMs: 30 * 86_400_000, maxBodyBytes: 26_214_400, warnings: [] });
  expect(config.destinations.get('crm')).toMatchObject({
    retryDelaysMs: [30_000, 120_000, 600_000, 1_800_000],
    rateLimit: { requests: 100, perMs: 10_000 },
    timeoutMs: 10_000,
    settleMs: 30_000,
    circuit: { failures: 10, probeEveryMs: 30_000 },
  });
});

test.each([
  ['token: pat', 'token: pat\n    tiemout: 5s', 'hookwell.yaml:10: destinations.crm.tiemout: is not a known key'],
  ['token: pat', 'token: pat\n    timeout: 5', 'hookwell.yaml:10: destinations.crm.timeout: must be a duration'],
  ['provider: stripe', 'provider: strpie', 'hookwell.yaml:4: sources.stripe.provider: must be one of'],
  ['    secrets: ["whsec_x"]\n', '', 'hookwell.yaml:3: sources.stripe.secrets: is missing'],
  [
    '"whsec_x"',
    '"${NO_SUCH_SECRET}"',
    'hookwell.yaml:5: sources.stripe.secrets[0]: the variable NO_SUCH_SECRET is not set',
  ],
  ['"whsec_x"', '" "', 'hookwell.yaml:5: sources.stripe.secrets[0]: is empty'],
  ['"whsec_x"', '${SECRET}', 'put "${NAME}" in quotes'],
  [
    'record: contact',
    'record: contcat',
    'hookwell.yaml:15: routes[0].record: "contcat" is not among the records (contact)',
  ],
  ['object.email', 'object.(', 'hookwell.yaml:18: routes[0].fields.email: is not valid JSONata'],
  ['      email:', '      ext_id:', 'hookwell.yaml:18: routes[0].fields.ext_id: is the keyField'],
  ['    token: pat\n', '', 'hookwell.yaml:7: destinations.crm'],
  ['    token: pat', '\ttoken: pat', 'hookwell.yaml:9: not valid YAML'],
  [GOOD, '', 'hookwell.yaml:1: the config: must be a map'],
])('%j changed to %j is reported with file, line and key', (from, to, message) => {
  expect(() => configFrom(GOOD.replace(from, () => to))).toThrow(message);
});

test('variables come from .env, have fallbacks, can be numbers, and are never read as YAML', () => {
  const text = GOOD.replace(
    'token: pat',
    () => 'token: ${TOKEN}\n    concurrency: ${LANES}\n    settle: ${SETTLE:-5s}',
  );
  const config = configFrom(text, { '.env': 'TOKEN="a: [b # c"\r\nLANES=7\r\n' });
  expect(config.destinations.get('crm')).toMatchObject({ concurrency: 7, settleMs: 5000 });
});

test.each([
  ['UTF-8 with a byte-order mark and CRLF', Buffer.from(`\ufeff${GOOD.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\ufeff${GOOD}`, 'utf16le')],
])('a config saved as %s is read', (_name, bytes) => {
  expect(configFrom(bytes).routes[0].write.fields[0][1].text).toBe('body.data.object.email');
});

test('a config in a legacy code page is refused with its line, not misread', () => {
  expect(() => configFrom(Buffer.from(`${GOOD}      city: '"Zürich"'\n`, 'latin1'))).toThrow(
    'hookwell.yaml:19: this is not UTF-8',
  );
});

test.each([
  ['invoice.*', 'invoice.paid', true],
  ['invoice.*', 'invoiceitem.created', false],
  ['*', 'orders/create', true],
  ['*.created', 'customer.subscription.created', true],
  ['a*a', 'a', false],
  ['customer.created', 'customerXcreated', false],
])('the pattern %s against %s is %s', (pattern, type, matches) => {
  expect(matchesWildcard(pattern, type)).toBe(matches);
});
