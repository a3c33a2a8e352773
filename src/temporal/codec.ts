import { fileURLToPath } from 'node:url';
import type { DataConverter, Payload, PayloadCodec } from '@temporalio/common';
import proto from '@temporalio/proto';
import type { Keyring } from '../base/crypto/keyring.js';

const PayloadMessage = proto.temporal.api.common.v1.Payload;
const ENCRYPTED = Buffer.from('binary/encrypted');

const FAILURE_CONVERTER = fileURLToPath(new URL('./failure-converter.cjs', import.meta.url));

/** Encrypts whole payloads, their metadata included. It reads plain ones too, so encryption can be switched on later. */
export function encryptionCodec(keyring: Keyring): PayloadCodec {
  const encode = (payload: Payload): Payload => ({
    metadata: { encoding: ENCRYPTED },
    data: keyring.seal(PayloadMessage.encode(payload).finish()),
  });
  const decode = (payload: Payload): Payload =>
    ENCRYPTED.equals(payload.metadata?.encoding ?? new Uint8Array())
      ? PayloadMessage.decode(keyring.open(Buffer.from(payload.data ?? [])))
      : payload;
  return { encode: async (payloads) => payloads.map(encode), decode: async (payloads) => payloads.map(decode) };
}

export function dataConverterFor(keyring: Keyring): DataConverter | undefined {
  return keyring.isOn
    ? { payloadCodecs: [encryptionCodec(keyring)], failureConverterPath: FAILURE_CONVERTER }
    : undefined;
}
