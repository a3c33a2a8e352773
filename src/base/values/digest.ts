import crypto from 'node:crypto';
import { canonicalJson, type Json } from './json.js';

export function sha256(data: string | Uint8Array): string {
  // Node has had the first, which is twice as quick on short text, since 20.12.
  return crypto.hash?.('sha256', data, 'hex') ?? crypto.createHash('sha256').update(data).digest('hex');
}

/** Equal for equal JSON values, however they were serialised. */
export function digestOf(value: Json): string {
  return sha256(canonicalJson(value));
}

/** Text that fits `maxBytes` stays as it is. Longer text keeps its start and ends in a hash of the whole. */
export function shorten(text: string, maxBytes: number, suffixOf = (hash: string): string => `#${hash}`): string {
  if (Buffer.byteLength(text) <= maxBytes) return text;
  const suffix = suffixOf(sha256(text));
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(maxBytes - suffix.length));
  return text.slice(0, read) + suffix;
}
