import type { Payload } from '@temporalio/common';
import express, { type RequestHandler, Router } from 'express';
import { z } from 'zod';
import type { Keyring } from '../../base/crypto/keyring.js';
import { Refusal } from '../../base/http/refusal.js';
import { hmac, sameText } from '../../core/signing/signatures.js';
import { encryptionCodec } from '../../temporal/codec.js';
import { answerRefusals, parseBody, requireToken } from './requests.js';

const bytes = z.base64().transform((text) => Buffer.from(text, 'base64'));
const payloadsBody = z.object({
  payloads: z.array(z.object({ metadata: z.record(z.string(), bytes).nullish(), data: bytes.nullish() })),
});

/**
 * The Temporal Web UI sends no Authorization header over plain HTTP, so its address for the codec holds a secret. That
 * is derived from the admin token, and opens nothing else.
 */
export const codecPath = (token: string): string => `/codec/${hmac(token, ['codec']).toString('base64url')}`;

/** Lets the Temporal Web UI and CLI show encrypted payloads. Only the UI's own origin may read the replies. */
export function codecEndpoint(keyring: Keyring, token: string, uiUrl: string | undefined): Router {
  const codec = encryptionCodec(keyring);
  const allowUi: RequestHandler = (request, response, next) => {
    const origin = request.get('Origin');
    if (
      uiUrl &&
      origin &&
      [uiUrl, uiUrl.replace('127.0.0.1', 'localhost')].some((url) => new URL(url).origin === origin)
    ) {
      response.set({
        'Access-Control-Allow-Origin': origin,
        'Access-Control-Allow-Headers': 'Content-Type, X-Namespace, Authorization',
      });
    }
    response.set({ Vary: 'Origin', 'Cache-Control': 'no-store' });
    if (request.method === 'OPTIONS') response.sendStatus(204);
    else next();
  };
  const authenticate: RequestHandler = (request, response, next) =>
    sameText(`/codec/${request.params.secret}`, codecPath(token))
      ? next()
      : requireToken(token)(request, response, next);

  const router = Router().use('/codec', allowUi);
  for (const direction of ['encode', 'decode'] as const) {
    router.post(
      `/codec{/:secret}/${direction}`,
      authenticate,
      express.json({ limit: '16mb' }),
      async (request, response) => {
        const payloads = await codec[direction](parseBody(payloadsBody, request).payloads).catch(() => {
          throw new Refusal(422, 'cannot_decrypt', 'A payload is damaged, or its key is not under encryption.keys.');
        });
        response.json({ payloads: payloads.map(asJson) });
      },
    );
  }
  return router.use(answerRefusals);
}

function asJson({ metadata, data }: Payload): object {
  const base64 = (value: Uint8Array): string => Buffer.from(value).toString('base64');
  const entries = Object.entries(metadata ?? {}).map(([name, value]) => [name, base64(value)]);
  return { metadata: Object.fromEntries(entries), data: base64(data ?? new Uint8Array()) };
}
