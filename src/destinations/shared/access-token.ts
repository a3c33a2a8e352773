import { type Grant, SharedToken } from '../../base/http/access-token.js';
import type { Call } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { readOnly } from './http-failure.js';

export type { Grant };

/** The access token of all of a destination's writes. */
export class AccessToken<Token> extends SharedToken<Token, Call> {
  constructor(fetchGrant: (call: Call) => Promise<Grant<Token>>) {
    super(
      (call) => readOnly(() => fetchGrant(call)),
      // Otherwise one write's `call` gave up, say over a lost lease, which says nothing about the other writes.
      (error) => error instanceof WriteError,
    );
  }
}
