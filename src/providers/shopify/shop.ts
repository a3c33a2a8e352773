import { z } from 'zod';
import { Refusal } from '../../base/http/refusal.js';

const RULE = 'must be a domain such as example.myshopify.com, or a list of them';

const domain = z
  .string()
  .trim()
  .toLowerCase()
  .regex(/^[a-z0-9][a-z0-9-]*\.myshopify\.com$/, RULE);

export const shopOption = z.union([domain, z.array(domain).min(1, RULE)], { error: RULE });

/** One secret signs for every shop that installed an app, so a good signature does not say whose event it is. */
export function requireShop(shops: string[], offered: string | undefined, header: string): void {
  if (offered !== undefined && shops.includes(offered.toLowerCase())) return;
  const fault = offered === undefined ? 'is missing' : 'names a shop that this source does not accept';
  throw new Refusal(401, 'shop_not_allowed', `The ${header} header ${fault}.`);
}
