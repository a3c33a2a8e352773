import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Refusal } from '../../src/base/http/refusal.js';
import { tryPayload } from '../../src/cli/try-payload.js';
import { headerOf } from '../../src/core/events/header.js';
import { PROVIDERS } from '../../src/providers/index.js';
import { configFrom } from '../support/config.js';
import { everyProvider, signedRequest } from '../support/every-provider.js';

const [ours, theirs] = [everyProvider(), everyProvider()];
const open = (all) =>
  configFrom({ sources: Object.fromEntries(Object.entries(all).map(([name, { entry }]) => [name, entry])) }).sources;
const [ourSources, theirSources] = [open(ours), open(theirs)];

/** 200, or the status of a refusal. Anything else that is thrown fails the test. */
async function statusOf(source, request) {
  try {
    if (source.adapter.greet?.(request)) return 200;
    await source.adapter.verify(request);
    const read = source.adapter.read(request);
    for (const event of Array.isArray(read) ? read : [])
      headerOf(source, event, { requestId: '', receivedAtMs: 0, sourceIp: null });
    return 200;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return error.status;
  }
}

test('every provider is covered here', () => {
  expect(new Set(Object.values(ours).map(({ entry }) => entry.provider))).toEqual(new Set(Object.keys(PROVIDERS)));
});

describe.each(Object.keys(ours))('%s', (name) => {
  const source = ourSources.get(name);

  test("verifies its own signature, which no other source's secret does", async () => {
    const request = await signedRequest(source.adapter, ours[name]);
    expect(await statusOf(source, request)).toBe(200);
    for (const other of theirSources.values()) expect(await statusOf(other, request)).toBe(401);
  });

  test('is read by hookwell try without a private key', async () => {
    const { body, type } = ours[name];
    const config = configFrom({ sources: {} });
    const events = await tryPayload(config, 'no-such-folder', source, Buffer.from(JSON.stringify(body)), type);
    expect(events[0].key).toMatch(new RegExp(`^${name}:.`));
  });

  test('answers any damage to a header with 200 or a 4xx', async () => {
    const request = await signedRequest(source.adapter, ours[name]);
    const syntax = fc.constantFrom(...',;=:" ()\\-.@?*%\t', '9'.repeat(30), 'ÿ', '__proto__', '1e9');
    const edit = fc.tuple(
      fc.constantFrom(...Object.keys(request.headers)),
      fc.nat(200),
      fc.nat(200),
      fc.string({ unit: syntax }),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 2 }), async (edits) => {
        const headers = { ...request.headers };
        for (const [header, at, cut, text] of edits) {
          const start = at % (headers[header].length + 1);
          headers[header] =
            headers[header].slice(0, start) + text + headers[header].slice(start + (cut > 100 ? cut : cut % 4));
        }
        expect(await statusOf(source, { ...request, headers })).toBeLessThan(500);
      }),
      { seed: 8, numRuns: 400 },
    );
  });

  test('answers any signed JSON with 200 or a 4xx', async () => {
    const { body } = ours[name];
    const damaged = fc.dictionary(fc.constantFrom(...Object.keys(body)), fc.jsonValue({ maxDepth: 2 }), { maxKeys: 2 });
    await fc.assert(
      fc.asyncProperty(
        fc.oneof(
          fc.jsonValue({ maxDepth: 2 }),
          damaged.map((part) => ({ ...body, ...part })),
        ),
        async (json) => {
          expect(
            await statusOf(source, await signedRequest(source.adapter, { ...ours[name], body: json })),
          ).toBeLessThan(500);
        },
      ),
      { seed: 9, numRuns: 150 },
    );
  });
});
