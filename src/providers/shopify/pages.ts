import { z } from 'zod';
import { parseInstant } from '../../base/values/instant.js';
import { type Json, valueAt } from '../../base/values/json.js';
import { parseJson } from '../../base/values/parse-json.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { ProviderApiError } from '../shared/api.js';
import { readReply } from '../shared/list-replies.js';
import type { AdminApi } from './graphql.js';
import { shopifyObject } from './object.js';
import { type LocalTime, localTimeIn } from './values.js';

/** How reconciliation and imports read a page of objects. */

export interface ShopApi extends AdminApi {
  shops: string[] | undefined;
}

export interface Shop {
  domain: string;
  local: LocalTime;
}

export const SHOP = 'shop { myshopifyDomain ianaTimezone }';

const timeZone = z.string().transform((zone, context) => {
  try {
    return localTimeIn(zone);
  } catch {
    context.addIssue('is not a time zone');
    return z.NEVER;
  }
});

const shopReply = z.object({ shop: z.object({ myshopifyDomain: z.string().toLowerCase(), ianaTimezone: timeZone }) });

/** The shop that answered, which must be one of the source's. */
export function shopIn(data: Json | undefined, { shops, access }: ShopApi, asked: string): Shop {
  const { myshopifyDomain: domain, ianaTimezone: local } = readReply(shopReply, data, 'Shopify', asked).shop;
  if (!shops || shops.includes(domain)) return { domain, local };
  const message = `The source's ${access.option} and baseUrl lead to ${domain}, which is not in its "shop"`;
  throw new ProviderApiError(message, { permanent: true });
}

export const pageInfo = z.union([
  z.object({ hasNextPage: z.literal(false) }),
  z.object({ hasNextPage: z.literal(true), endCursor: z.string().nullable() }),
]);

/** Where to go on from a page that was asked for with `after`, and is not the last. */
export function cursorAfter({ endCursor }: { endCursor: string | null }, after: string | null, asked: string): string {
  if (endCursor !== null && endCursor !== after) return endCursor;
  throw new ProviderApiError(`Shopify said that there are more ${asked}, but gave no way to reach them`);
}

export function objectEvent(type: string, members: object, shop: string): Omit<ProviderEvent, 'id'> {
  const body = Buffer.from(JSON.stringify(members));
  const json = parseJson(body);
  const object = shopifyObject(type, json);
  // A listed product has all of its variants or none.
  const context = { shop, test: false, ...(object?.type === 'product' && { moreVariants: false }) };
  return { type, occurredAt: parseInstant(valueAt(json, 'updated_at')), object, context, body };
}
