import { z } from 'zod';
import { baseUrl } from '../../base/settings/fields.js';
import { isSafeForKeys, keyWait, publicKey, SAFE_FOR_KEYS_RULE } from '../shared/public-keys.js';
import { isRsa } from './rsa.js';

const text = z.string().trim().min(1, 'is empty');

export const options = z
  .strictObject({
    mode: z.enum(['events', 'webhooks']).default('events'),
    clientId: text.optional(),
    publicKeys: z.array(publicKey.refine(isRsa, 'must be an RSA key')).min(1, 'needs at least one key').optional(),
    baseUrl: baseUrl.refine(isSafeForKeys, SAFE_FOR_KEYS_RULE).default('https://static.adobeioevents.com'),
    keyWait,
    eventType: text.optional(),
    paths: z.strictObject({ items: text.optional(), objectId: text.optional(), time: text.optional() }).prefault({}),
  })
  .superRefine(({ mode, clientId, publicKeys, eventType, paths }, context) => {
    const problem = (path: string[], message: string): void => context.addIssue({ code: 'custom', path, message });
    if (mode === 'events') {
      if (clientId === undefined) problem(['clientId'], 'is required, since all Adobe customers share the same keys');
      if (eventType !== undefined) problem(['eventType'], 'is only for mode: webhooks');
    } else {
      if (publicKeys === undefined) problem(['publicKeys'], 'is required with mode: webhooks');
      if (clientId !== undefined) problem(['clientId'], 'is only for mode: events');
      if (paths.items !== undefined) problem(['paths', 'items'], 'is only for mode: events');
    }
  });

export type Options = z.output<typeof options>;
