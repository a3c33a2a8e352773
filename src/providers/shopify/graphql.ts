import { z } from 'zod';
import { type Json, type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import { callProvider, ProviderApiError, replyFailure } from '../shared/api.js';

export interface AdminApi {
  baseUrl: string;
  apiVersion: string;
  apiKey: string;
}

const MAX_QUOTED_CHARACTERS = 300;

const cost = z.object({
  requestedQueryCost: z.number(),
  throttleStatus: z.object({ currentlyAvailable: z.number(), restoreRate: z.number().positive() }),
});

/** How long until the bucket holds what this query asks for. Its size and rate depend on the shop's plan. */
function refillMs(reply: Json | undefined): number | undefined {
  const { data } = cost.safeParse(valueAt(reply, 'extensions.cost'));
  if (data === undefined) return undefined;
  const { currentlyAvailable, restoreRate } = data.throttleStatus;
  return Math.max(0, Math.ceil(((data.requestedQueryCost - currentlyAvailable) / restoreRate) * 1000));
}

/** `pauseMs` is the wait before a query of the same cost can run. */
export async function queryShopify(
  api: AdminApi,
  query: string,
  variables: JsonObject,
  asked: string,
): Promise<{ data: Json | undefined; pauseMs: number | undefined }> {
  const reply = await callProvider({
    method: 'POST',
    url: `${api.baseUrl}/admin/api/${api.apiVersion}/graphql.json`,
    headers: { 'X-Shopify-Access-Token': api.apiKey, 'Content-Type': 'application/json' },
    body: JSON.stringify({ query, variables }),
  });
  if (reply.status !== 200) throw replyFailure('Shopify', reply, asked);
  const pauseMs = refillMs(reply.json);
  // Data beside errors is not used: a field that was denied comes as null, and would clear the record's.
  const errors = listAt(reply.json, 'errors');
  if (errors.length > 0) throw queryFailure(errors, asked, pauseMs);
  return { data: valueAt(reply.json, 'data'), pauseMs };
}

function queryFailure(errors: Json[], asked: string, retryAfterMs: number | undefined): ProviderApiError {
  const codes = errors.map((error) => textAt(error, 'extensions.code'));
  const message = textAt(errors[0], 'message')?.slice(0, MAX_QUOTED_CHARACTERS) ?? 'no reason given';
  if (codes.includes('THROTTLED') || message === 'Throttled') {
    return new ProviderApiError(`Shopify throttled the query for ${asked}`, { retryAfterMs });
  }
  const advice = codes.includes('ACCESS_DENIED') ? " (check the scopes of the source's apiKey)" : '';
  return new ProviderApiError(`Shopify refused the query for ${asked}: ${message}${advice}`, {
    permanent: !codes.some((code) => code === 'INTERNAL_SERVER_ERROR' || code === 'TIMEOUT'),
  });
}
