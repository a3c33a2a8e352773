import { sign } from 'node:crypto';
import { type HttpReply, isSuccess } from '../../base/http/request.js';
import { baseUrl } from '../../base/settings/fields.js';
import { type JsonObject, textAt } from '../../base/values/json.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { AccessToken } from '../shared/access-token.js';
import { send, statusFailure } from '../shared/http-failure.js';
import type { Options } from './options.js';

/** Salesforce allows three minutes, which leaves one for a clock that is ahead. */
const ASSERTION_SECONDS = 120;
const SANDBOX_HOST = /^test\.salesforce\.com$|\.sandbox\.my\.salesforce\.com$/;

export interface Session {
  accessToken: string;
  instanceUrl: string;
}

/** Salesforce states no lifetime, so a session is used until it draws a 401. */
export function createAuth(options: Options): AccessToken<Session> {
  const loginUrl = options.baseUrl ?? options.loginUrl ?? '';
  return new AccessToken(async (call) => {
    // The assertion is signed after the wait for the rate budget, which could outlast it.
    const reply = await call((signal) =>
      send((request) => request(signal), {
        url: `${loginUrl}/services/oauth2/token`,
        method: 'POST',
        body: new URLSearchParams(grant(options, loginUrl)),
      }),
    );
    const accessToken = textAt(reply.json, 'access_token');
    if (!isSuccess(reply) || !accessToken) throw loginFailure(reply, options);
    const instanceUrl = baseUrl.safeParse(textAt(reply.json, 'instance_url')).data;
    if (!instanceUrl || (/^https:/i.test(loginUrl) && !/^https:/i.test(instanceUrl))) {
      throw new WriteError('unusable', "Salesforce's login gave no usable instance_url", { category: 'auth' });
    }
    return { token: { accessToken, instanceUrl } };
  });
}

function grant(options: Options, loginUrl: string): Record<string, string> {
  const { clientId, clientSecret = '', username = '', privateKey, audience } = options;
  if (!privateKey) return { grant_type: 'client_credentials', client_id: clientId, client_secret: clientSecret };
  const aud = audience ?? `https://${SANDBOX_HOST.test(new URL(loginUrl).hostname) ? 'test' : 'login'}.salesforce.com`;
  const exp = Math.floor(Date.now() / 1000) + ASSERTION_SECONDS;
  const encode = (part: JsonObject) => Buffer.from(JSON.stringify(part)).toString('base64url');
  const signed = `${encode({ alg: 'RS256' })}.${encode({ iss: clientId, sub: username, aud, exp })}`;
  const signature = sign('sha256', Buffer.from(signed), privateKey).toString('base64url');
  return { grant_type: 'urn:ietf:params:oauth:grant-type:jwt-bearer', assertion: `${signed}.${signature}` };
}

function loginFailure(reply: HttpReply, { clientSecret, privateKey }: Options): WriteError {
  const code = textAt(reply.json, 'error') ?? `HTTP ${reply.status}`;
  // Nearly every cause has the code invalid_grant, so the description is needed.
  let description = textAt(reply.json, 'error_description') ?? 'no reason given';
  if (clientSecret) description = description.replaceAll(clientSecret, '[secret]');
  const failure = statusFailure(reply, `Salesforce refused the login (${code}: ${description})`);
  if (failure.kind === 'transient' || failure.kind === 'throttled') return failure;
  const settings = privateKey ? 'clientId, username, privateKey and audience' : 'clientId and clientSecret';
  const message = `${failure.message}. Check the destination's baseUrl, ${settings}`;
  return new WriteError('unusable', message, { category: 'auth', httpStatus: reply.status });
}
