import { readFileSync } from 'node:fs';
import { codeOf, messageOf, UserError } from '../errors.js';

const REASONS = new Map([
  ['ENOENT', 'there is no such file'],
  ['EISDIR', 'it is a folder'],
  ['EACCES', 'permission denied'],
]);

export function readUserFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UserError(`Cannot read ${path}: ${REASONS.get(codeOf(error) ?? '') ?? messageOf(error)}.`);
  }
}

/** UTF-8, or UTF-16 with a byte-order mark as Windows tools write it. Line ends become `\n`. */
export function readTextFile(path: string): string {
  const bytes = readUserFile(path);
  const mark = bytes.subarray(0, 2).toString('hex');
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text.replace(/\r\n?/g, '\n');
  } catch {
    // Reported below, with the line.
  }
  const line =
    1 +
    bytes
      .toString()
      .split('\n')
      .findIndex((text) => text.includes('\uFFFD') || text.includes('\0'));
  throw new UserError(`${path}:${line || 1}: this is not UTF-8 text. Save the file as UTF-8.`);
}
