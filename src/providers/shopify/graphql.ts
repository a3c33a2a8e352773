import { z } from 'zod';
import { type Json, type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import { callProvider, ProviderApiError, replyFailure } from '../shared/api.js';
import type { Access } from './access.js';

export interface AdminApi {
  baseUrl: string;
  apiVersion: string;
  access: Access;
}

const MAX_QUOTED_CHARACTERS = 300;

const cost = z.object({
  requestedQueryCost: z.number(),
  throttleStatus: z.object({ currentlyAvailable: z.number(), restoreRate: z.number().positive() }),
});

export type Cost = z.output<typeof cost>;

/** How long after the `latest` query the bucket holds what `query` asks for. Its size and rate depend on the shop's plan. */
export function refillMs(query: Cost | undefined, latest: Cost | undefined = query): number | undefined {
  if (query === undefined || latest === undefined) return undefined;
  const { currentlyAvailable, restoreRate } = latest.throttleStatus;
  return Math.max(0, Math.ceil(((query.requestedQueryCost - currentlyAvailable) / restoreRate) * 1000));
}

export async function queryShopify(
  api: AdminApi,
  query: string,
  variables: JsonObject,
  asked: string,
): Promise<{ data: Json | undefined; cost: Cost | undefined }> {
  const reply = await api.access.use((token) =>
    callProvider({
      method: 'POST',
      url: `${api.baseUrl}/admin/api/${api.apiVersion}/graphql.json`,
      headers: { 'X-Shopify-Access-Token': token, 'Content-Type': 'application/json' },
      body: JSON.stringify({ query, variables }),
    }),
  );
  if (reply.status !== 200)
    throw replyFailure('Shopify', reply, asked, `Check the source's ${api.access.option} and what it may read`);
  const charged = cost.safeParse(valueAt(reply.json, 'extensions.cost')).data;
  // Data beside errors is not used: a field that was denied comes as null, and would clear the record's.
  const errors = listAt(reply.json, 'errors');
  if (errors.length > 0) throw queryFailure(errors, asked, refillMs(charged));
  return { data: valueAt(reply.json, 'data'), cost: charged };
}

/** A missing scope and missing access to customer data have the same code, and differ only in their message. */
function adviceOn(errors: Json[]): string {
  if (
    errors.some((error) => /not approved to (access|use)|protected.customer.data/i.test(textAt(error, 'message') ?? ''))
  )
    return " (enable protected customer data, levels 1 and 2, under the app's Settings > Access requests)";
  const isDenied = errors.some((error) => textAt(error, 'extensions.code') === 'ACCESS_DENIED');
  return isDenied ? " (check the app's scopes)" : '';
}

function queryFailure(errors: Json[], asked: string, retryAfterMs: number | undefined): ProviderApiError {
  const codes = errors.map((error) => textAt(error, 'extensions.code'));
  const message = textAt(errors[0], 'message')?.slice(0, MAX_QUOTED_CHARACTERS) ?? 'no reason given';
  if (codes.includes('THROTTLED') || message === 'Throttled') {
    return new ProviderApiError(`Shopify throttled the query for ${asked}`, { retryAfterMs });
  }
  return new ProviderApiError(`Shopify refused the query for ${asked}: ${message}${adviceOn(errors)}`, {
    permanent: !codes.some((code) => code === 'INTERNAL_SERVER_ERROR' || code === 'TIMEOUT'),
  });
}
