import { z } from 'zod';
import { UserError } from '../../base/errors.js';
import { Refusal } from '../../base/http/refusal.js';
import { text as path } from '../../base/settings/fields.js';
import { textAt, valueAt } from '../../base/values/json.js';
import { defineProvider, type InboundRequest } from '../../core/adapters/provider.js';
import { requireFresh, requireMatch, signatureHeader, unixSeconds } from '../../core/signing/signatures.js';
import { isPublicKey, privateKeyOf, publicKeyOf, verifyingKey } from '../../core/signing/standard-keys.js';
import {
  challengeResponse,
  ed25519Matches,
  ed25519Signature,
  hmacSignature,
  signedHeaders,
} from '../../core/signing/standard-schemes.js';
import { jsonBody, optionalTime } from '../shared/reading.js';

/** One family serves a whole request, so the ID that is stored is the ID that was signed. */
const familyOf = ({ headers }: InboundRequest): string =>
  headers['svix-signature'] && !headers['webhook-signature'] ? 'svix' : 'webhook';

export const standardWebhooks = defineProvider({
  options: z.strictObject({
    secrets: z.array(verifyingKey).min(1, 'needs at least one secret'),
    endpointId: z
      .string()
      .regex(/^[^.]+$/, 'must not be empty or hold a dot')
      .optional(),
    // The specification only recommends a shape for the body.
    paths: z
      .strictObject({ type: path.default('type'), time: path.default('timestamp'), object: path.default('data.id') })
      .prefault({}),
  }),
  open({ secrets, endpointId, paths }) {
    const shared = secrets.filter((key) => !isPublicKey(key));
    const publicKeys = secrets.filter(isPublicKey).map(publicKeyOf);
    return {
      greet({ headers }) {
        const challenge = headers['webhook-challenge'];
        if (challenge === undefined) return undefined;
        const key = secrets.find((key) => !isPublicKey(key) || endpointId !== undefined);
        if (key === undefined) {
          throw new Refusal(400, 'challenge_unanswerable', 'To answer with a public key, the source needs endpointId.');
        }
        const response = challengeResponse(key, challenge, endpointId);
        return { status: 200, headers: { 'webhook-challenge-response': response }, body: '' };
      },
      verify(request) {
        const family = familyOf(request);
        const offered = signatureHeader(request, `${family}-signature`).split(/,?\s/);
        const id = signatureHeader(request, `${family}-id`);
        const message = { id, timestamp: signatureHeader(request, `${family}-timestamp`), body: request.body };
        requireFresh(message.timestamp, request.nowMs);
        if (ed25519Matches(offered, publicKeys, message, endpointId)) return;
        const expected = shared.map((key) => hmacSignature(key, message));
        requireMatch(offered, expected, `${family}-signature`);
      },
      read(request) {
        const json = jsonBody(request.body);
        const type = textAt(json, paths.type) ?? 'unknown';
        return [
          {
            id: signatureHeader(request, `${familyOf(request)}-id`),
            type,
            // Never the timestamp header: it dates the attempt, so a retry would overtake newer events.
            occurredAt: optionalTime(valueAt(json, paths.time), `"${paths.time}"`),
            object: { type: type.split('.').slice(0, -1).join('.') || undefined, id: textAt(json, paths.object) },
            body: request.body,
          },
        ];
      },
      unsignedHeaders: ({ id }) => ({ 'webhook-id': id }),
      sign({ body, id, privateKey, nowMs }) {
        const message = { id, timestamp: unixSeconds(nowMs), body };
        if (privateKey) {
          return signedHeaders(message, ed25519Signature(privateKeyOf(privateKey.trim()), message, endpointId));
        }
        if (shared[0] === undefined) throw new UserError('This source holds only public keys. Add --private-key FILE.');
        return signedHeaders(message, hmacSignature(shared[0], message));
      },
    };
  },
});
