import type { HttpReply } from '../../base/http/request.js';
import type { Call } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { readOnly } from './http-failure.js';

const RENEW_AT_SHARE_OF_LIFE = 0.9;

export interface Grant<Token> {
  token: Token;
  /** Without it, the token is used until it is refused. */
  expiresInMs?: number;
}

/** Keeps one access token for all of a destination's writes. However many need a new one, one is fetched. */
export class AccessToken<Token> {
  #current: { token: Token; renewAtMs: number } | undefined;
  #refreshing: Promise<Token> | undefined;

  constructor(private readonly fetchGrant: (call: Call) => Promise<Grant<Token>>) {}

  /** Makes a request with the token and, after a 401, once more with a new one. */
  async use(call: Call, request: (token: Token) => Promise<HttpReply>): Promise<HttpReply> {
    const token = await this.#get(call);
    const reply = await request(token);
    if (reply.status !== 401) return reply;
    // Another write may have replaced the token while this request was under way.
    if (this.#current?.token === token) this.#current = undefined;
    return request(await this.#get(call));
  }

  async #get(call: Call): Promise<Token> {
    if (this.#current && Date.now() < this.#current.renewAtMs) return this.#current.token;
    if (this.#refreshing) {
      return this.#refreshing.catch((error: unknown) => {
        if (error instanceof WriteError) throw error;
        // The other write's `call` gave up, say over a lost lease, which says nothing about this write.
        return this.#get(call);
      });
    }
    this.#refreshing = this.#refresh(call).finally(() => {
      this.#refreshing = undefined;
    });
    return this.#refreshing;
  }

  async #refresh(call: Call): Promise<Token> {
    const { token, expiresInMs = Number.POSITIVE_INFINITY } = await readOnly(() => this.fetchGrant(call));
    this.#current = { token, renewAtMs: Date.now() + expiresInMs * RENEW_AT_SHARE_OF_LIFE };
    return token;
  }
}
