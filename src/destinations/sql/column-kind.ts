import type { Json } from '../../base/values/json.js';

/** `untyped` is a column that has seen only nulls. */
export type ColumnKind = 'untyped' | 'boolean' | 'numeric' | 'jsonb' | 'text';

export function kindOf(value: Json): ColumnKind {
  if (value === null) return 'untyped';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'number') return 'numeric';
  return typeof value === 'string' ? 'text' : 'jsonb';
}

/** The kind that holds both. Commutative and associative, so the order of the values cannot matter. */
export function widen(a: ColumnKind, b: ColumnKind): ColumnKind {
  if (a === 'untyped' || a === b) return b;
  return b === 'untyped' ? a : 'text';
}
