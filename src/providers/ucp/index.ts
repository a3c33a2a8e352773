import { z } from 'zod';
import { headerName, httpUrl } from '../../base/settings/fields.js';
import { textAt, valueAt } from '../../base/values/json.js';
import { defineProvider, type InboundRequest } from '../../core/adapters/provider.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { isSafeForKeys, keyWait, readPublicKey, SAFE_FOR_KEYS_RULE } from '../shared/public-keys.js';
import { jsonBody, optionalTime, requiredHeader, requiredText } from '../shared/reading.js';
import { algorithmOf, KEY_KINDS, keyFromJwk, type SigningKey } from './keys.js';
import { Profile } from './profile.js';
import { eventHeaders, signDraft } from './sign.js';
import { type Trust, verifyRequest } from './verify.js';

const inlineKey = z
  .object({ kid: z.string().min(1, 'is empty') })
  .catchall(z.json())
  .transform((entry, context): SigningKey => {
    const key = typeof entry.pem === 'string' ? readPublicKey(entry.pem) : keyFromJwk(entry)?.key;
    if (key && algorithmOf(key) && entry.d === undefined) return { kid: entry.kid, key };
    context.addIssue({ code: 'custom', message: `must be a public ${KEY_KINDS} signing key: a JWK, or kid and pem` });
    return z.NEVER;
  });

const options = z
  .strictObject({
    profileUrl: httpUrl.refine(isSafeForKeys, SAFE_FOR_KEYS_RULE).optional(),
    keys: z.array(inlineKey).min(1, 'needs at least one key').optional(),
    publicUrl: httpUrl.optional(),
    signedHeaders: z.array(headerName).default([]),
    ucpVersion: z.iso.date('must be a date such as 2026-04-08').default('2026-04-08'),
    keyWait,
  })
  .refine(({ profileUrl, keys }) => (profileUrl === undefined) !== (keys === undefined), {
    error: 'needs either profileUrl or keys, and not both',
  });

function orderEvent(request: InboundRequest): ProviderEvent {
  const order = jsonBody(request.body);
  // Unlike in Standard Webhooks this is when the event happened, so a window on it would refuse retries.
  const time = request.headers['webhook-timestamp'] ?? valueAt(order, 'created_time');
  return {
    id: request.headers['webhook-id'] || (textAt(order, 'event_id') ?? requiredHeader(request, 'Webhook-Id')),
    type: request.headers['x-event-type'] || 'order.updated',
    occurredAt: optionalTime(time, 'Webhook-Timestamp or "created_time"'),
    object: { type: 'order', id: requiredText(order, 'id', 'order ID') },
    body: request.body,
  };
}

export const ucp = defineProvider({
  options,
  open({ profileUrl, keys = [], publicUrl, signedHeaders, ucpVersion, keyWait }) {
    const profile = profileUrl === undefined ? undefined : new Profile(profileUrl, keyWait);
    const trust: Trust = {
      profileUrl,
      publicUrl,
      signedHeaders,
      keysFor: async (kids, nowMs) => profile?.keysFor(kids, nowMs) ?? keys,
    };
    return {
      verify: (request) => verifyRequest(request, trust),
      read: (request) => [orderEvent(request)],
      sign: (draft) => signDraft(draft, trust),
      unsignedHeaders: eventHeaders,
      acknowledgement: { ucp: { version: ucpVersion } },
      explain: ({ code, message }) => ({ code, content: message }),
    };
  },
});
