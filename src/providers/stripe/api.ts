import type { HttpReply } from '../../base/http/request.js';
import { textAt } from '../../base/values/json.js';
import { callProvider, type ProviderApiError, replyFailure } from '../shared/api.js';

/** For calls that have no default version: those to API v2, and all with an organization's key. */
export const KNOWN_VERSION = '2026-11-18.endive';

export interface StripeApi {
  apiKey: string;
  baseUrl: string;
  /** The version that the routes are written for. */
  apiVersion?: string;
}

/** Whose data a call is about. With neither, it is the key's own account. */
export interface Owner {
  /** A connected account. */
  account?: string;
  /** An account as organizations and API v2 name it. It includes the connected account, if there is one. */
  context?: string;
}

export const isOrganizationKey = ({ apiKey }: StripeApi): boolean => apiKey.startsWith('sk_org');

/** The accounts that a source lists. An organization has no account of its own. */
export function ownersOf(api: StripeApi, accounts: string[]): Owner[] {
  if (isOrganizationKey(api) && accounts.length > 0) return accounts.map((context) => ({ context }));
  return [{}, ...accounts.map((account) => ({ account }))];
}

/** Returns any reply. `path` includes the query. */
export function getFromStripe(api: StripeApi, path: string, { account, context }: Owner = {}): Promise<HttpReply> {
  const version = api.apiVersion ?? (isOrganizationKey(api) ? KNOWN_VERSION : undefined);
  return callProvider({
    method: 'GET',
    url: api.baseUrl + path,
    headers: {
      Authorization: `Bearer ${api.apiKey}`,
      ...(context ? { 'Stripe-Context': context } : account && { 'Stripe-Account': account }),
      ...(version && { 'Stripe-Version': version }),
    },
  });
}

/** Stripe's own message quotes part of the key, so only the name of the permission is taken from it. */
export function stripeFailure(reply: HttpReply, asked: string, resource: string): ProviderApiError {
  const permission = /\brak_\w{1,80}/.exec(textAt(reply.json, 'error.message') ?? '')?.[0];
  const advice = `Give the source's apiKey the permission to read ${resource}${permission ? ` (${permission})` : ''}`;
  return replyFailure('Stripe', reply, asked, reply.status === 403 ? advice : undefined);
}
