import { type HttpReply, isSuccess } from '../../base/http/request.js';
import { textAt } from '../../base/values/json.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { AccessToken } from '../shared/access-token.js';
import { send, statusFailure } from '../shared/http-failure.js';
import type { Options } from './options.js';

export type Auth = Pick<AccessToken<string>, 'use'>;

export function createAuth({ token = '', oauth, baseUrl, apiVersion }: Options): Auth {
  if (!oauth) return { use: (_call, request) => request(token) };
  let { refreshToken } = oauth;
  return new AccessToken(async (call) => {
    const body = new URLSearchParams({
      grant_type: 'refresh_token',
      client_id: oauth.clientId,
      client_secret: oauth.clientSecret,
      refresh_token: refreshToken,
    });
    const reply = await send(call, { url: `${baseUrl}/oauth/${apiVersion}/token`, method: 'POST', body });
    const accessToken = textAt(reply.json, 'access_token');
    if (!isSuccess(reply) || !accessToken) throw refreshFailure(reply);
    refreshToken = textAt(reply.json, 'refresh_token') ?? refreshToken;
    return { token: accessToken, expiresInMs: Number(textAt(reply.json, 'expires_in')) * 1000 || undefined };
  });
}

function refreshFailure(reply: HttpReply): WriteError {
  // Only the code is quoted: the description can repeat the credentials.
  const code = textAt(reply.json, 'status') ?? textAt(reply.json, 'error') ?? `HTTP ${reply.status}`;
  const failure = statusFailure(reply, `HubSpot gave no access token (${code})`);
  if (failure.kind === 'transient' || failure.kind === 'throttled') return failure;
  const message = `${failure.message}. Check the destination's oauth settings`;
  return new WriteError('unusable', message, { category: 'auth', httpStatus: reply.status });
}
