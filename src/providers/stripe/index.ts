import { z } from 'zod';
import { baseUrl, secret, secrets } from '../../base/settings/fields.js';
import { minorDigitsTable } from '../../base/values/money.js';
import { defineProvider } from '../../core/adapters/provider.js';
import {
  entriesNamed,
  hmac,
  requireFresh,
  requireMatch,
  signatureHeader,
  unixSeconds,
} from '../../core/signing/signatures.js';
import { jsonBody } from '../shared/reading.js';
import { stripeEvent } from './event.js';
import { stripeLister } from './lister.js';
import { refetchObject } from './refetch.js';
import { stripeTieHints } from './ties.js';

const HEADER = 'Stripe-Signature';

/** Stripe sends ISK and UGX times 100 although they have no fractions, and MGA whole although it has. */
const minorDigits = minorDigitsTable({
  0: 'BIF CLP DJF GNF JPY KMF KRW MGA PYG RWF VND VUV XAF XOF XPF',
  3: 'BHD JOD KWD OMR TND',
});

const signature = (key: string, time: string, body: Buffer): string => hmac(key, [`${time}.`, body]).toString('hex');

export const stripe = defineProvider({
  options: z.strictObject({
    secrets,
    apiKey: secret.optional(),
    baseUrl: baseUrl.default('https://api.stripe.com'),
    accounts: z
      .array(z.string().regex(/^acct_\w+$/, 'must be an account ID such as acct_123'))
      .refine((ids) => new Set(ids).size === ids.length, 'names an account twice')
      .default([]),
    thinEvents: z.boolean().default(false),
  }),
  listerNeeds: 'apiKey',
  open: ({ secrets, apiKey, baseUrl, accounts, thinEvents }) => ({
    verify(request) {
      const header = signatureHeader(request, HEADER);
      const [time = ''] = entriesNamed(header, 't');
      requireFresh(time, request.nowMs);
      const expected = secrets.map((key) => signature(key, time, request.body));
      requireMatch(entriesNamed(header, 'v1'), expected, HEADER);
    },
    read: ({ body }) => [stripeEvent(jsonBody(body), body)],
    sign({ body, nowMs }) {
      const time = unixSeconds(nowMs);
      return { [HEADER]: `t=${time},v1=${signature(secrets[0] ?? '', time, body)}` };
    },
    minorDigits,
    tieHints: stripeTieHints,
    refetch: apiKey === undefined ? undefined : (body) => refetchObject({ apiKey, baseUrl }, body),
    lister: apiKey === undefined ? undefined : stripeLister({ apiKey, baseUrl }, { accounts, thinEvents }),
  }),
});
