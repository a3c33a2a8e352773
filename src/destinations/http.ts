import { z } from 'zod';
import { type HttpReply, isSuccess } from '../base/http/request.js';
import { headerName, httpUrl, secret } from '../base/settings/fields.js';
import { canonicalJson, textAt } from '../base/values/json.js';
import {
  type Call,
  defineDestination,
  type Target,
  type WriteItem,
  type WriteResult,
} from '../core/adapters/destination.js';
import { WriteError } from '../core/adapters/write-error.js';
import { unixSeconds } from '../core/signing/signatures.js';
import { signingSecret } from '../core/signing/standard-keys.js';
import { hmacSignature, signedHeaders } from '../core/signing/standard-schemes.js';
import { send, statusFailure } from './shared/http-failure.js';

const OWN_HEADERS = /^(webhook-.*|idempotency-key|content-(type|length)|host)$/;
const MAX_REPLY_BYTES = 1024 * 1024;
const QUOTED_REPLY_LENGTH = 300;

const options = z.strictObject({
  url: httpUrl,
  secret: signingSecret,
  headers: z
    .record(
      headerName.refine((name) => !OWN_HEADERS.test(name), 'is set by Hookwell'),
      secret.regex(/^[ -~]*$/, 'must be printable ASCII'),
    )
    .default({}),
});

/** Any service that takes a webhook: one request for each change, signed to Standard Webhooks. */
export const httpDestination = defineDestination({
  options,
  defaults: { retryDelays: ['1s', '4s', '16s', '64s', '256s'] },
  cannotLink: true,
  open: (settings) => ({
    maxBatch: 1,
    // A folded item would have no key that stays the same when it is retried.
    oneChangePerItem: true,
    write: (target, items, call) => Promise.all(items.map((item) => post(settings, target, item, call))),
  }),
});

async function post(
  settings: z.output<typeof options>,
  target: Target,
  item: WriteItem,
  call: Call,
): Promise<WriteResult> {
  const payload = {
    type: `${target.object}.${item.operation === 'delete' ? 'deleted' : 'upserted'}`,
    timestamp: item.changedAt,
    data: { ...item.snapshot, [target.keyField]: item.key },
  };
  const message = {
    id: item.idempotencyKey,
    timestamp: unixSeconds(Date.now()),
    body: Buffer.from(canonicalJson(payload)),
  };
  const reply = await send(call, {
    method: 'POST',
    url: settings.url,
    headers: {
      ...settings.headers,
      'Content-Type': 'application/json',
      'Idempotency-Key': item.idempotencyKey,
      ...signedHeaders(message, hmacSignature(settings.secret, message)),
    },
    body: message.body,
    maxReplyBytes: MAX_REPLY_BYTES,
  });
  return isSuccess(reply)
    ? { ok: true, crmId: textAt(reply.json, 'id')?.slice(0, 255) }
    : { ok: false, error: failure(reply) };
}

function failure(reply: HttpReply): WriteError {
  const { status: httpStatus } = reply;
  const reason = `The service answered ${httpStatus}: ${reply.text.trim().slice(0, QUOTED_REPLY_LENGTH) || 'no reason given'}`;
  // By the Idempotency-Key draft, the first request with this key is still being processed.
  if (httpStatus === 409)
    return new WriteError('transient', reason, { category: 'conflict', httpStatus, mayHaveLanded: true });
  // By Standard Webhooks, the endpoint wants nothing more.
  if (httpStatus === 410) return new WriteError('unusable', reason, { category: 'gone', httpStatus });
  return statusFailure(reply, reason);
}
