import { z } from 'zod';
import { parseDuration } from '../values/duration.js';

/** Building blocks for the config schema, shared with providers and destinations. */

const DURATION_RULE = 'must be a duration such as 500ms, 30s, 6h or 30d';

/** Written as `30s`; milliseconds once parsed. */
export const duration = z
  .string({ error: DURATION_RULE })
  .refine((text) => parseDuration(text) !== undefined, DURATION_RULE)
  .transform((text) => parseDuration(text) ?? 0);

export const positiveDuration = duration.refine((ms) => ms > 0, 'must be longer than zero');

export const text = z.string().min(1, 'is empty');

/** Trimmed, because a pasted secret often ends in a newline. */
export const secret = z.string().trim().min(1, 'is empty');

export const secrets = z.array(secret).min(1, 'needs at least one secret');

export const httpUrl = z.url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' }).refine((url) => {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  return !parsed?.username && !parsed?.password;
}, 'must not hold a user name or password');

/** An `httpUrl` that paths are appended to. */
export const baseUrl = httpUrl.transform((url) => url.replace(/\/+$/, ''));

export const name = z
  .string()
  .regex(/^[A-Za-z0-9][\w-]{0,63}$/, 'must be up to 64 letters, digits, "-" or "_", and start with a letter or digit');

export const headerName = z
  .string()
  .regex(/^[\w!#$%&'*+.^`|~-]+$/, 'must be an HTTP header name')
  .toLowerCase();
