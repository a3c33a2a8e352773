import { z } from 'zod';
import { type Grant, SharedToken } from '../../base/http/access-token.js';
import { type HttpReply, isSuccess } from '../../base/http/request.js';
import { textAt } from '../../base/values/json.js';
import { callProvider, ProviderApiError, replyFailure } from '../shared/api.js';
import { readReply } from '../shared/list-replies.js';

/** How calls to one shop's Admin API get their access token. */
export interface Access {
  /** The source's option that it comes from, for messages. */
  option: 'apiKey' | 'clientId';
  use(request: (token: string) => Promise<HttpReply>): Promise<HttpReply>;
}

export const fixedToken = (apiKey: string): Access => ({ option: 'apiKey', use: (request) => request(apiKey) });

const grantReply = z.object({ access_token: z.string().min(1), expires_in: z.number().positive().optional() });

const ASKED = 'an access token';
const REFUSALS = [400, 401, 403];
const ADVICE = new Map([
  ['shop_not_permitted', 'The app and the shop must belong to the same organization'],
  ['app_not_installed', 'Install the app in the shop'],
]);

/** Tokens from the client credentials grant, which expire. While a secret is being changed, only one may work. */
export function renewedToken(baseUrl: string, clientId: string, secrets: string[]): Access {
  let inOrder = secrets;

  async function fetchGrant(): Promise<Grant<string>> {
    const refusals: HttpReply[] = [];
    for (const secret of inOrder) {
      const reply = await callProvider({
        method: 'POST',
        url: `${baseUrl}/admin/oauth/access_token`,
        headers: { Accept: 'application/json' },
        body: new URLSearchParams({ grant_type: 'client_credentials', client_id: clientId, client_secret: secret }),
      });
      if (isSuccess(reply)) {
        const { access_token, expires_in } = readReply(grantReply, reply.json, 'Shopify', ASKED);
        inOrder = [secret, ...secrets.filter((other) => other !== secret)];
        return { token: access_token, expiresInMs: expires_in && expires_in * 1000 };
      }
      if (!REFUSALS.includes(reply.status)) throw replyFailure('Shopify', reply, ASKED);
      refusals.push(reply);
    }
    throw refusal(refusals);
  }

  const token = new SharedToken<string>(fetchGrant);
  return { option: 'clientId', use: (request) => token.use(undefined, request) };
}

/** Shopify gives the reason as JSON or in a web page. Only its code is quoted. */
function refusal(replies: HttpReply[]): ProviderApiError {
  const codeOf = ({ json, text }: HttpReply): string[] =>
    /^[a-z_]{1,40}$/.exec(textAt(json, 'error') ?? /Oauth error (\w+)/.exec(text)?.[1] ?? '') ?? [];
  const codes = [...new Set(replies.flatMap(codeOf))];
  const [advice = "Check the source's clientId, and that one of its secrets is the app's client secret"] =
    codes.flatMap((code) => ADVICE.get(code) ?? []);
  const reason = codes.length > 0 ? ` (${codes.join(', ')})` : '';
  return new ProviderApiError(`Shopify refused to give ${ASKED}${reason}. ${advice}`, {
    httpStatus: replies[0]?.status,
    permanent: true,
  });
}
