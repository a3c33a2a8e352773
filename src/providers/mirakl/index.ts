import { z } from 'zod';
import { Refusal } from '../../base/http/refusal.js';
import { baseUrl, headerName, secret, secrets } from '../../base/settings/fields.js';
import { sha256 } from '../../base/values/digest.js';
import { instantFromMs } from '../../base/values/instant.js';
import { isObject, type Json, textAt, valueAt } from '../../base/values/json.js';
import { defineProvider, type Source } from '../../core/adapters/provider.js';
import type { ProviderEvent } from '../../core/adapters/provider-event.js';
import { sameText, signatureHeader } from '../../core/signing/signatures.js';
import { changeId } from '../shared/derived-id.js';
import { jsonBody, optionalTime, requiredText } from '../shared/reading.js';
import { miraklImporter } from './importer.js';
import { miraklLister } from './lister.js';
import { ORDER, orderEvent, orderFromItem, type Paths, paths } from './order.js';
import type { MiraklApi } from './order-list.js';

function itemsOf(batch: Json, paths: Paths): Json[] {
  const items = Array.isArray(batch) ? batch : (valueAt(batch, paths.items) ?? batch);
  return Array.isArray(items) ? items : [items];
}

function itemEvent(item: Json, batch: Json, paths: Paths): ProviderEvent {
  if (!isObject(item)) throw new Refusal(400, 'body_invalid', 'An item of the body is not a JSON object.');
  const type = (textAt(batch, paths.type) ?? textAt(item, paths.type) ?? ORDER).toLowerCase();
  const occurredAt = optionalTime(valueAt(item, paths.time) ?? valueAt(batch, paths.time), `"${paths.time}"`);
  const own = paths.eventId === undefined ? {} : { id: requiredText(item, paths.eventId, 'event ID') };
  if (type === ORDER) return { ...orderEvent(orderFromItem(item, occurredAt, paths)), ...own };
  const id = textAt(item, paths.objectId);
  const body = Buffer.from(JSON.stringify(item));
  return { id: changeId(type, id ?? '', occurredAt, item), type, occurredAt, object: { type, id }, body, ...own };
}

const withApi = (api: MiraklApi): Pick<Source, 'lister' | 'importer'> => ({
  lister: miraklLister(api),
  importer: miraklImporter(api),
});

export const mirakl = defineProvider({
  options: z.strictObject({
    secrets,
    header: headerName.default('authorization'),
    paths,
    apiKey: secret.optional(),
    baseUrl: baseUrl.optional(),
    apiKeyScheme: z.enum(['bearer', 'bare']).default('bearer'),
    shopId: z.union([z.int().positive(), z.string().regex(/^\d+$/)], { error: 'must be a whole number' }).optional(),
  }),
  listerNeeds: 'apiKey and baseUrl',
  open: ({ secrets, header, paths, apiKey, apiKeyScheme, baseUrl, shopId }) => ({
    ...(apiKey &&
      baseUrl &&
      withApi({
        baseUrl,
        authorization: apiKeyScheme === 'bare' ? apiKey : `Bearer ${apiKey}`,
        shopId: shopId?.toString(),
      })),
    verify(request) {
      // Hashed, because this is the secret itself and its length should not show.
      const offered = sha256(signatureHeader(request, header));
      if (secrets.some((secret) => sameText(offered, sha256(secret)))) return;
      throw new Refusal(401, 'signature_invalid', `The ${header} header is not one of this source's secrets.`);
    },
    read(request) {
      const batch = jsonBody(request.body);
      return itemsOf(batch, paths).map((item, index) => {
        const event = itemEvent(item, batch, paths);
        // Items without a time would tie, and their keys would decide. A nanosecond each keeps the batch's order.
        return { ...event, occurredAt: event.occurredAt ?? instantFromMs(request.nowMs) + BigInt(index) };
      });
    },
    sign: () => ({ [header]: secrets[0] ?? '' }),
  }),
});
