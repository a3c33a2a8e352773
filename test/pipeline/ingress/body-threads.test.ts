import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { countValues } from '../../../src/base/values/count-values.js';
import { loadConfig } from '../../../src/config/load.js';
import { Expression } from '../../../src/core/config/expression.js';
import { Scope } from '../../../src/core/mapping/scope.js';
import { BigBody, tieHintsOf } from '../../../src/pipeline/bodies/event-body.js';
import { limitsFor } from '../../../src/pipeline/bodies/limits.js';
import { bodyThreads } from '../../../src/pipeline/bodies/threads.js';
import { Reader } from '../../../src/pipeline/ingress/reader.js';
import { everyProvider, signedRequest } from '../../support/every-provider.js';
import { ROOT, tempDir } from '../../support/process.js';

const ENTRY = pathToFileURL(join(ROOT, 'dist/src/pipeline/bodies/thread.js'));
const threadsWith = (limits) => bodyThreads({ ...limitsFor(0), ...limits }, ENTRY);
const threads = threadsWith({ values: 200_000 });
const PAD = 'x'.repeat(300_000);

function sourceFor(name, entry) {
  const dataDir = tempDir();
  const file = join(dataDir, 'hookwell.yaml');
  writeFileSync(file, JSON.stringify({ version: 1, sources: { [name]: entry } }));
  const { sources } = loadConfig({ file, dataDir });
  rmSync(dataDir, { recursive: true });
  return sources.get(name);
}

test('values are counted as a parser finds them', () => {
  const count = (value) =>
    typeof value === 'object' && value ? Object.values(value).reduce((sum, one) => sum + count(one), 1) : 1;
  const agrees = (value, indent) => countValues(Buffer.from(JSON.stringify(value, null, indent))) === count(value);
  fc.assert(fc.property(fc.jsonValue(), fc.nat(2), agrees), { seed: 1, numRuns: 300 });
});

test.each(Object.entries(everyProvider()))('%s reads a big body in a thread as it does here', async (name, one) => {
  const source = sourceFor(name, one.entry);
  const request = await signedRequest(source.adapter, { ...one, body: { ...one.body, PAD } });
  const reader = new Reader({ recipe: source.recipe }, threads);
  await reader.verify(request);
  const comparable = (events) => events.map((event) => ({ ...event, body: event.body.toString() }));
  expect(comparable(await reader.read(request))).toEqual(comparable(source.adapter.read(request)));
  await expect(reader.verify({ ...request, headers: {} })).rejects.toMatchObject({ name: 'Refusal', status: 401 });
});

test("a user's own provider reads big bodies on this thread, within the same limit, and gives its tie hints", async () => {
  const adapter = {
    read: ({ body }) => [{ id: '1', type: 'a', body: body[0] === 0x23 ? body.subarray(1) : body }],
    tieHints: (body) => ({ stage: body.stage }),
  };
  const read = (text) => new Reader({ adapter }, threads).read({ body: Buffer.from(text) });
  const [event] = await read(JSON.stringify({ PAD, stage: 7 }));
  const body = new BigBody(threads, async () => event.body);
  expect(await tieHintsOf({ adapter }, body)).toEqual({ stage: 7 });
  await body.release();
  const many = JSON.stringify(Array(200_000).fill(1));
  for (const text of [many, `#${many}`]) await expect(read(text)).rejects.toMatchObject({ code: 'body_too_complex' });
});

function scopesOn(json, on = threads, more = {}) {
  const surroundings = {
    recordNames: new Map([['plan', 'plan']]),
    readFields: async (_record, key) => ({ name: `Plan ${key}` }),
    minorDigits: (currency) => (currency === 'EUR' ? 3 : 2),
    ...more,
  };
  let reads = 0;
  const body = new BigBody(on, async () => ++reads && Buffer.from(JSON.stringify(json)));
  const route = { label: 'route 1' };
  return {
    body,
    reads: () => reads,
    near: new Scope(route, { body: json }, surroundings),
    far: new Scope(route, {}, { ...surroundings, distantBody: body }),
  };
}

test('expressions give the same in a thread, on one parse for any number of them', async () => {
  const { body, near, far, reads } = scopesOn({ n: 1500, first: 'Ann', list: [{ a: 1 }, { a: 2 }] }, threads, {
    isPartial: true,
  });
  const texts = [
    'body.list',
    'body.list.a',
    'body.none',
    'null',
    '$money(body.n, "eur")',
    '$record("plan", body.n).name',
  ];
  for (const text of [...texts, 'body.first & body.last', '$date("never")', '$record("other", 1)'])
    for (const method of ['value', 'fetchedValue', 'holds']) {
      const outcome = (scope) => scope[method]('x', new Expression(text)).catch(String);
      expect([text, await outcome(far)]).toEqual([text, await outcome(near)]);
    }
  const sum = new Expression('body.n + item');
  const items = Array.from({ length: 2000 }, (_, item) => item);
  expect(await Promise.all(items.map((item) => far.with({ item }).value('x', sum)))).toEqual(
    items.map((n) => n + 1500),
  );
  expect(await far.with({ body: { n: 1 }, item: 1 }).value('x', sum)).toBe(2);
  expect(reads()).toBe(1);
  await body.release();
});

test.each([
  [
    'memory',
    { heapMb: 48, expressionMs: 60_000 },
    '[1..9000].$uppercase($pad("", 100000, "a"))',
    'it ran out of memory',
  ],
  ['time, in one step', { expressionMs: 1000 }, '$distinct([1..900000])', 'it ran for more than'],
  ['room for its result', { values: 1000 }, '[1..2000]', 'it gave over 1,000 JSON values'],
])('an expression that runs out of %s says so, and the next one works', async (_name, limits, text, problem) => {
  const { body, far } = scopesOn({ n: 1 }, threadsWith(limits));
  await expect(far.value('field "x"', new Expression(text))).rejects.toMatchObject({
    name: 'MappingError',
    message: expect.stringContaining(`route 1, field "x": ${problem}`),
  });
  expect(await far.value('x', new Expression('body.n'))).toBe(1);
  await body.release();
});

test('a stored body that is over the limit is not parsed, and the error names the setting', async () => {
  const { body, far } = scopesOn(Array(200_000).fill(1));
  await expect(far.value('key', new Expression('body[0]'))).rejects.toThrow(/200,000 JSON values.*limits.bodyBytes/);
  await body.release();
});
