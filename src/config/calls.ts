import jsonata from 'jsonata';
import type { Expression } from '../core/config/expression.js';

export interface FunctionCall {
  name: string;
  /** Its first argument, where that is a constant text. */
  first: string | undefined;
}

/** The functions that an expression calls by name. */
export function callsIn({ text }: Expression): FunctionCall[] {
  const calls: FunctionCall[] = [];
  const seen = new Set<object>();
  const visit = (node: unknown): void => {
    if (typeof node !== 'object' || node === null || seen.has(node)) return;
    seen.add(node);
    const { type, procedure, arguments: given } = node as jsonata.ExprNode;
    if (type === 'function' && procedure?.type === 'variable')
      calls.push({
        name: String(procedure.value),
        first: given?.[0]?.type === 'string' ? String(given[0].value) : undefined,
      });
    for (const child of Object.values(node)) visit(child);
  };
  visit(jsonata(text).ast());
  return calls;
}
