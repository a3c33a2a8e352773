import { createPrivateKey } from 'node:crypto';
import { z } from 'zod';
import { baseUrl, secret } from '../../base/settings/fields.js';

function isRsaKey(pem: string): boolean {
  try {
    return createPrivateKey(pem).asymmetricKeyType === 'rsa';
  } catch {
    return false;
  }
}

const privateKey = secret
  // An environment variable often holds a key on one line.
  .transform((pem) => pem.replaceAll('\\n', '\n'))
  .refine(isRsaKey, 'must be an RSA private key in PEM form, without a passphrase');

const VERSION_RULE = 'must be a version such as v66.0';
/** YAML reads an unquoted 66.0 as the number 66. */
const apiVersion = z
  .union([z.string(), z.number()], { error: VERSION_RULE })
  .transform((version) => Number(/^v?(\d{2,3})(\.0)?$/.exec(String(version))?.[1] ?? 0))
  .refine((major) => major >= 46, `${VERSION_RULE}, and v46.0 or later`)
  .transform((major) => `v${major}.0`);

const RESERVE_RULE = 'must be a share from 0 to below 1, such as 0.2';

export const options = z
  .strictObject({
    clientId: secret,
    clientSecret: secret.optional(),
    username: secret.optional(),
    privateKey: privateKey.optional(),
    audience: baseUrl.optional(),
    baseUrl: baseUrl.optional(),
    loginUrl: baseUrl.optional(),
    apiVersion: apiVersion.default('v66.0'),
    allowSave: z.boolean().default(false),
    dailyReserve: z.number({ error: RESERVE_RULE }).min(0, RESERVE_RULE).lt(1, RESERVE_RULE).default(0.2),
  })
  .refine(
    ({ clientSecret, username, privateKey }) => (clientSecret ? !username && !privateKey : username && privateKey),
    { path: ['clientSecret'], error: 'give either clientSecret, or username and privateKey' },
  )
  .refine(({ baseUrl, loginUrl }) => (baseUrl === undefined) !== (loginUrl === undefined), {
    path: ['baseUrl'],
    error: 'give the My Domain address, such as https://example.my.salesforce.com, as either baseUrl or loginUrl',
  });

export type Options = z.output<typeof options>;
