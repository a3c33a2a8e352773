import { UserError } from '../../base/errors.js';
import { formatInstant, instantFromMs } from '../../base/values/instant.js';
import type { Draft } from '../../core/adapters/provider.js';
import { unixSeconds } from '../../core/signing/signatures.js';
import { writeLayout } from './layout.js';
import { headerOf } from './places.js';
import type { Place, Scheme } from './scheme.js';
import { signatureOf } from './signature.js';

export function sign(scheme: Scheme, secret: string, { body, id, type, nowMs }: Draft): Record<string, string> {
  const timestamp = scheme.timestampUnit === 'ms' ? String(nowMs) : unixSeconds(nowMs);
  const headers: Record<string, string> = {};
  const put = (place: Place | undefined, value: string): void => {
    const name = headerOf(place);
    if (name !== undefined) headers[name] = value;
  };
  const typeHeaders = scheme.type.filter(headerOf);
  const typeParts = typeHeaders.length === 1 ? [type] : (type?.split('.') ?? []);
  for (const [index, place] of typeHeaders.entries()) {
    const part = typeParts[index];
    if (!part) throw new UserError(`This source reads the event type from the ${headerOf(place)} header. Add --type.`);
    put(place, part);
  }
  // A derived key cannot do without its object, and a draft names none.
  if (scheme.id === 'derived') for (const place of [scheme.objectType, ...scheme.objectId]) put(place, id);
  put(scheme.time, formatInstant(instantFromMs(nowMs)));
  put(scheme.timestamp, timestamp);
  put(scheme.id, id);
  const signature = signatureOf(scheme, secret, { timestamp, key: id, body });
  return { ...headers, [scheme.header]: writeLayout(scheme.layout, timestamp, signature) };
}
