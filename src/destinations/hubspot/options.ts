import { z } from 'zod';
import { baseUrl, secret } from '../../base/settings/fields.js';

export const options = z
  .strictObject({
    token: secret.optional(),
    oauth: z.strictObject({ clientId: secret, clientSecret: secret, refreshToken: secret }).optional(),
    baseUrl: baseUrl.default('https://api.hubapi.com'),
    apiVersion: z
      .string()
      .regex(/^(v3|\d{4}-\d\d)$/, 'must be a dated version such as 2026-09, or v3')
      .default('2026-09'),
  })
  .refine(({ token, oauth }) => (token === undefined) !== (oauth === undefined), {
    path: ['token'],
    error: 'give either token or oauth, and not both',
  });

export type Options = z.output<typeof options>;
