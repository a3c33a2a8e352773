import { digestOf } from '../../base/values/digest.js';

export function textOf(value: unknown): string {
  return Buffer.isBuffer(value) ? `0x${value.toString('hex')}` : String(value);
}

export function primaryKeyId(values: unknown[]): string {
  return values.length === 1 ? textOf(values[0]) : values.map((value) => encodeURIComponent(textOf(value))).join(',');
}

export const keyId = (key: string): string => `key:${key}`;

/**
 * The position tells equal rows apart, and the digest keeps the ID from passing to a row that takes the place later.
 * Nulls are left out, so that adding a column changes nothing.
 */
export function positionId(position: string, values: Map<string, unknown>): string {
  const content = [...values].flatMap(([column, value]) => (value === null ? [] : [column, textOf(value)]));
  return `row:${position}:${digestOf(content).slice(0, 12)}`;
}

export const keyIn = (id: string): string | undefined => /^key:(.+)$/s.exec(id)?.[1];
export const positionIn = (id: string): string | undefined => /^row:([-\d.]+):[\da-f]+$/.exec(id)?.[1];

/** The texts of a primary key of `width` columns. Undefined when the ID is not one. */
export function primaryKeyIn(id: string, width: number): string[] | undefined {
  if (width === 1) return [id];
  try {
    const parts = id.split(',').map(decodeURIComponent);
    return parts.length === width ? parts : undefined;
  } catch {
    return undefined;
  }
}
