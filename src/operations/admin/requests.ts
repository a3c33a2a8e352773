import type { ErrorRequestHandler, Request, RequestHandler } from 'express';
import { z } from 'zod';
import { sendProblem } from '../../base/http/problem.js';
import { Refusal } from '../../base/http/refusal.js';
import { sha256 } from '../../base/values/digest.js';
import { parseDuration } from '../../base/values/duration.js';
import { instantToMs, parseInstant } from '../../base/values/instant.js';
import type { Config } from '../../core/config/config.js';
import { keyword, searchable } from '../../core/events/labels.js';
import { sameText } from '../../core/signing/signatures.js';

export function requireToken(token: string): RequestHandler {
  const expected = sha256(token);
  return (request, response, next) => {
    const offered = /^Bearer +(.+)$/i.exec(request.get('Authorization') ?? '')?.[1];
    if (offered !== undefined && sameText(sha256(offered), expected)) return next();
    response.set('WWW-Authenticate', 'Bearer');
    sendProblem(response, 401, 'unauthorized', 'Send the admin token as "Authorization: Bearer <token>".');
  };
}

/** Who is asking, by their own word: the percent-encoded header `Hookwell-Actor`. */
export function actorOf(request: Request): string {
  const name = new URLSearchParams(`name=${request.get('Hookwell-Actor') ?? ''}`).get('name')?.trim();
  return keyword(name || 'api');
}

/** Not empty: a script's unset variable must not widen a bulk replay to everything. */
export const label = z.string().min(1, 'is empty').transform(searchable).optional();
export const pageSize = z.coerce.number().int().min(1).max(1000).default(50);
export const rowCursor = z
  .string()
  .regex(/^[\da-f]{64}$/, 'must be the "next" of an earlier reply')
  .optional();
export const note = z.string('is needed, to say why').trim().min(1, 'is needed, to say why').max(2000);

/** A time, or an age such as `3d`. Milliseconds since 1970 once parsed. */
export const pastTime = z
  .string()
  .transform((text) => {
    const [ageMs, instant] = [parseDuration(text), /^\d{1,8}$/.test(text) ? undefined : parseInstant(text)];
    return ageMs !== undefined
      ? Date.now() - ageMs
      : instant === undefined
        ? Number.POSITIVE_INFINITY
        : instantToMs(instant);
  })
  .refine((ms) => ms <= Date.now(), 'must be a past time such as 2026-01-31T00:00:00Z, or an age such as 3d');

/** An empty parameter counts as absent, as a form would mean it. */
export function parseQuery<T>(schema: z.ZodType<T>, { query }: Request): T {
  return parseInput(schema, Object.fromEntries(Object.entries(query).filter(([, value]) => value !== '')));
}

export function parseBody<T>(schema: z.ZodType<T>, { body }: Request): T {
  return parseInput(schema, body ?? {});
}

function parseInput<T>(schema: z.ZodType<T>, input: unknown): T {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const detail = parsed.error.issues.map(({ path, message }) => [...path, message].join(': ')).join('; ');
  throw new Refusal(400, 'invalid_request', detail);
}

export const answerRefusals: ErrorRequestHandler = (error: unknown, _request, response, next) => {
  if (error instanceof Refusal) sendProblem(response, error.status, error.code, error.message);
  else next(error);
};

/** What a path names in one section of the config. */
export function named<T>(section: ReadonlyMap<string, T>, name: string, noun: string): T {
  const found = section.get(name);
  if (found !== undefined) return found;
  throw new Refusal(404, 'not_found', `No ${noun} has this name. There are: ${[...section.keys()].join(', ')}.`);
}

/** The record that a filter names, or all of them. */
export function recordNames({ records }: Config, name: string | undefined): string[] {
  return name === undefined ? [...records.keys()] : [named(records, name, 'record').record];
}
