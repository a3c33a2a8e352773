import { Refusal } from '../../base/http/refusal.js';
import type { InboundRequest } from '../../core/adapters/provider.js';

const FORM = /^\s*application\/x-www-form-urlencoded\s*(;|$)/i;

/** The JSON of a delivery. A hook made through the API sends it in a form unless told otherwise. */
export function payloadOf({ headers, body }: InboundRequest): Buffer {
  if (!FORM.test(headers['content-type'] ?? '')) return body;
  const encoded = /(?:^|&)payload=([^&]*)/.exec(body.toString())?.[1];
  if (encoded === undefined) {
    throw new Refusal(400, 'field_missing', 'The form has no "payload" field. Send plain JSON as application/json.');
  }
  try {
    // URLSearchParams would put replacement characters in place of broken escapes, unseen.
    return Buffer.from(decodeURIComponent(encoded.replaceAll('+', ' ')));
  } catch {
    throw new Refusal(400, 'body_invalid', 'The "payload" field is not percent-encoded UTF-8.');
  }
}
