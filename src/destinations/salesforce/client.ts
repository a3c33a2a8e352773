import { isSuccess } from '../../base/http/request.js';
import type { Json } from '../../base/values/json.js';
import type { Call } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import type { AccessToken } from '../shared/access-token.js';
import { send } from '../shared/http-failure.js';
import type { Session } from './auth.js';
import { replyFailure } from './failure.js';

export const MAX_BATCH = 200;

/** SOQL cannot quote a name, so one goes into a query or a path only after this check. */
export function apiName(name: string): string {
  if (/^[A-Za-z]\w{0,254}$/.test(name)) return name;
  const message = `${JSON.stringify(name)} is not a Salesforce API name, such as Contact or Ext_Id__c`;
  throw new WriteError('refused', message, { category: 'validation' });
}

/** The requests of one `write`, `read` or `inspect`. */
export class Client {
  /** Once Salesforce says to stop, the remaining steps fail alike instead of asking again. */
  #stoppedBy: WriteError | undefined;

  constructor(
    private readonly apiVersion: string,
    private readonly auth: AccessToken<Session>,
    private readonly call: Call,
  ) {}

  /** `path` is below the API version, and `body` is JSON text. Throws a `WriteError` for anything but a 2xx. */
  async request(method: 'GET' | 'POST' | 'PATCH' | 'DELETE', path: string, body?: string): Promise<Json | undefined> {
    if (this.#stoppedBy) throw this.#stoppedBy;
    const reply = await this.auth.use(this.call, ({ accessToken, instanceUrl }) => {
      const headers = { authorization: `Bearer ${accessToken}`, 'content-type': 'application/json' };
      return send(this.call, { url: `${instanceUrl}/services/data/${this.apiVersion}/${path}`, method, headers, body });
    });
    if (isSuccess(reply)) return reply.json;
    const failure = replyFailure(reply);
    if (failure.kind === 'throttled' || failure.details.category === 'auth') this.#stoppedBy = failure;
    throw failure;
  }
}
