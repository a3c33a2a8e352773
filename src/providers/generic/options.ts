import { z } from 'zod';
import { baseUrl, headerName, httpUrl, secret, secrets } from '../../base/settings/fields.js';
import { isLayout } from './layout.js';
import { listConflicts, listOptions } from './list-options.js';
import { headerOf, isPlace, pathOf } from './places.js';
import { PRESETS } from './presets.js';
import { ALGORITHMS, DEFAULT_SCHEME, ENCODINGS, type Scheme, SECRET_ENCODINGS, TIMESTAMP_UNITS } from './scheme.js';
import { PLACEHOLDER } from './signature.js';

const BODY_PATH = /^body(\.[^.]+)*$/;
const SECRET_FORMS = { hex: /^([\da-f]{2})+$/i, base64: /^[\w+/-]{2,}={0,2}$/ };

const oneOf = <Name extends string>(names: readonly Name[]) => z.enum(names, `must be one of ${names.join(', ')}`);

function placeOr(word: string): z.ZodString {
  const rule = `must be header.NAME, body.PATH or ${word}`;
  const isValid = (text: string): boolean =>
    text === word || headerName.safeParse(headerOf(text)).success || (BODY_PATH.test(text) && text !== 'body');
  return z.string(rule).refine(isValid, rule);
}

const place = placeOr('none');
const places = z.preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(place));
const template = z.string('must be text, in quotes if it starts with {');

const keys = z
  .strictObject({
    preset: oneOf(Object.keys(PRESETS) as (keyof typeof PRESETS)[]),
    header: headerName,
    layout: template.refine(isLayout, 'must look like "sha256={signature}" or "t={timestamp},v1={signature}"'),
    signed: template
      .refine((text) => text.includes('{body}'), 'must hold {body}, or anyone could change the body')
      .refine(
        (text) => !/[{}]/.test(text.replace(PLACEHOLDER, '')),
        'may hold only {timestamp}, {key}, {url} and {body}',
      ),
    algorithm: oneOf(ALGORITHMS),
    encoding: oneOf(ENCODINGS),
    secretEncoding: oneOf(SECRET_ENCODINGS),
    url: httpUrl,
    timestamp: place,
    timestampUnit: oneOf(TIMESTAMP_UNITS),
    id: placeOr('derived'),
    type: places,
    time: place,
    objectType: place,
    objectId: places,
    customerId: place,
    volatile: z.array(z.string().regex(BODY_PATH, 'must be body.PATH, or body for all of it')),
    apiKey: secret,
    baseUrl,
    list: listOptions,
  })
  .partial()
  .extend({ secrets });

type Options = z.output<typeof keys>;

export function schemeOf({ preset, secrets, apiKey, baseUrl, list, ...own }: Options): Scheme {
  return { ...DEFAULT_SCHEME, ...(preset && PRESETS[preset]), ...own };
}

/** Options that are each valid, but that together could verify nothing or would only seem to protect. */
function* conflicts(scheme: Scheme): Generator<[key: keyof Scheme, message: string]> {
  const signs = (name: string): boolean => scheme.signed.includes(`{${name}}`);
  const inLayout = scheme.layout.includes('{timestamp}');
  const inHeaders = inLayout || headerOf(scheme.timestamp) !== undefined;
  if (inLayout && isPlace(scheme.timestamp)) yield ['timestamp', 'cannot be set while "layout" holds {timestamp}'];
  if (signs('timestamp') && !inHeaders) {
    yield ['signed', `is "${scheme.signed}", so "layout" needs {timestamp}, or "timestamp" must name a header`];
  }
  if (!signs('timestamp') && inHeaders) {
    yield [
      'signed',
      'must hold {timestamp} while "layout" or a "timestamp" header has one: unsigned, it stops no replay',
    ];
  }
  if (signs('key') && headerOf(scheme.id) === undefined) {
    yield ['id', `must name a header while "signed" is "${scheme.signed}": the body is verified before it is read`];
  }
  if (signs('url') && scheme.url === undefined)
    yield ['url', 'is needed: the public URL, exactly as the sender has it'];
  if (!signs('url') && scheme.url !== undefined) yield ['url', 'has no effect unless "signed" holds {url}'];
  if (scheme.id !== 'derived') return;
  for (const key of ['type', 'objectId', 'time'] as const) {
    if (![scheme[key]].flat().some(isPlace)) yield [key, 'is needed for "id: derived"'];
  }
  if (isPlace(scheme.time) && (scheme.time === scheme.timestamp || isVolatile(scheme, scheme.time))) {
    yield ['time', 'changes on a retry, so "id: derived" would make each retry a new event'];
  }
}

const isVolatile = ({ volatile }: Scheme, place: string): boolean =>
  pathOf(place) !== undefined && volatile.includes(place);

export const options = keys.superRefine((given, context) => {
  // Conflicts with a value that is itself wrong would only bury the first message.
  if (context.issues.length > 0) return;
  const scheme = schemeOf(given);
  for (const [key, message] of conflicts(scheme)) context.addIssue({ code: 'custom', path: [key], message });
  for (const [path, message] of listConflicts(scheme, given)) context.addIssue({ code: 'custom', path, message });
  const { secretEncoding } = scheme;
  for (const [index, secret] of given.secrets.entries()) {
    if (secretEncoding === 'text' || SECRET_FORMS[secretEncoding].test(secret)) continue;
    context.addIssue({ code: 'custom', path: ['secrets', index], message: `is not ${secretEncoding}` });
  }
});
