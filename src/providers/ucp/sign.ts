import { createPublicKey } from 'node:crypto';
import { type InnerList, serializeDictionary } from 'structured-headers';
import { UserError } from '../../base/errors.js';
import { Refusal } from '../../base/http/refusal.js';
import type { Draft } from '../../core/adapters/provider.js';
import { unixSeconds } from '../../core/signing/signatures.js';
import { privateKeyOf } from '../shared/public-keys.js';
import { signBase } from './keys.js';
import { contentDigest, messageFrom, signatureBase } from './message.js';
import { requiredComponents, type Trust } from './verify.js';

const JSON_TYPE = 'application/json';

export function eventHeaders({ id, type, nowMs }: Draft): Record<string, string> {
  return { 'webhook-id': id, 'webhook-timestamp': unixSeconds(nowMs), ...(type && { 'x-event-type': type }) };
}

export async function signDraft(draft: Draft, trust: Trust): Promise<Record<string, string>> {
  try {
    return await signedHeaders(draft, trust);
  } catch (error) {
    throw error instanceof Refusal ? new UserError(error.message) : error;
  }
}

async function signedHeaders(draft: Draft, trust: Trust): Promise<Record<string, string>> {
  const privateKey = privateKeyOf(draft);
  const publicKey = createPublicKey(privateKey);
  const kid = (await trust.keysFor([], draft.nowMs)).find(({ key }) => key?.equals(publicKey))?.kid;
  if (kid === undefined) throw new UserError("The key given with --private-key matches none of this source's keys.");

  const headers: Record<string, string> = {
    'content-digest': contentDigest(draft.body),
    ...eventHeaders(draft),
    ...(trust.profileUrl && { 'ucp-agent': serializeDictionary({ profile: new URL(trust.profileUrl).href }) }),
  };
  const { host, pathname, search } = new URL(draft.url);
  const request = { method: 'POST', url: pathname + search, headers: { ...headers, host, 'content-type': JSON_TYPE } };
  const message = messageFrom(request, trust.publicUrl);
  const covered = new Set([...requiredComponents(message, trust.signedHeaders), ...Object.keys(headers)]);
  const input: InnerList = [[...covered].map((name) => [name, new Map()]), new Map([['keyid', kid]])];
  return {
    ...headers,
    // Spelled as `hookwell send` spells it, so that it replaces that one instead of joining it.
    'Content-Type': JSON_TYPE,
    'signature-input': serializeDictionary({ sig1: input }),
    signature: `sig1=:${signBase(signatureBase(message, input), privateKey).toString('base64')}:`,
  };
}
