import type { HttpReply } from './request.js';

const RENEW_AT_SHARE_OF_LIFE = 0.9;

export interface Grant<Token> {
  token: Token;
  /** Without it, the token is used until it is refused. */
  expiresInMs?: number;
}

/** Keeps one access token for all calls to an API. However many need a new one, one is fetched. */
export class SharedToken<Token, Call = undefined> {
  #current: { token: Token; renewAtMs: number } | undefined;
  #refreshing: Promise<Token> | undefined;

  /** `concernsAll` tells a failure of the grant from one of the caller that happened to ask for it. */
  constructor(
    private readonly fetchGrant: (call: Call) => Promise<Grant<Token>>,
    private readonly concernsAll: (error: unknown) => boolean = () => true,
  ) {}

  /** Makes a request with the token and, after a 401, once more with a new one. */
  async use(call: Call, request: (token: Token) => Promise<HttpReply>): Promise<HttpReply> {
    const token = await this.#get(call);
    const reply = await request(token);
    if (reply.status !== 401) return reply;
    // Another caller may have replaced the token while this request was under way.
    if (this.#current?.token === token) this.#current = undefined;
    return request(await this.#get(call));
  }

  async #get(call: Call): Promise<Token> {
    if (this.#current && Date.now() < this.#current.renewAtMs) return this.#current.token;
    if (this.#refreshing) {
      return this.#refreshing.catch((error: unknown) => {
        if (this.concernsAll(error)) throw error;
        return this.#get(call);
      });
    }
    this.#refreshing = this.#refresh(call).finally(() => {
      this.#refreshing = undefined;
    });
    return this.#refreshing;
  }

  async #refresh(call: Call): Promise<Token> {
    const { token, expiresInMs = Number.POSITIVE_INFINITY } = await this.fetchGrant(call);
    this.#current = { token, renewAtMs: Date.now() + expiresInMs * RENEW_AT_SHARE_OF_LIFE };
    return token;
  }
}
