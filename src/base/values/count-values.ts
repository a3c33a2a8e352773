const [QUOTE, BACKSLASH, COMMA, SPACE] = [0x22, 0x5c, 0x2c, 0x20];
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];
const opens = (byte: number): boolean => byte === 0x5b || byte === 0x7b;
const closes = (byte: number): boolean => byte === 0x5d || byte === 0x7d;

/** How many values a JSON text holds, at any depth, without building any. Text that is no list or object counts as one. */
export function countValues(bytes: Uint8Array): number {
  let count = 1;
  let previous = 0;
  for (let at = BYTE_ORDER_MARK.every((byte, n) => bytes[n] === byte) ? 3 : 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte <= SPACE) continue;
    if (previous === 0 && !opens(byte)) return 1;
    if (byte === COMMA || (opens(previous) && !closes(byte))) count++;
    if (byte === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
    }
    previous = byte;
  }
  return count;
}
