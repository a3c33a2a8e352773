import { createContext, Script } from 'node:vm';
import jsonata from 'jsonata';
import { codeOf, messageOf } from '../../base/errors.js';
import type { Json } from '../../base/values/json.js';

const EXPRESSION_TIMEOUT_MS = 1000;
const MAX_STACK_DEPTH = 500;
const MAX_SEQUENCE_LENGTH = 1_000_000;

export type Functions = Record<string, (...args: never[]) => unknown>;

const regexSandbox = createContext({});
const regexCall = new Script('run()');

/** JSONata checks the clock between steps, so it cannot stop a regular expression that backtracks. `vm` can. */
class BoundedRegExp extends RegExp {
  override exec(text: string): RegExpExecArray | null {
    regexSandbox.run = () => super.exec(text);
    return regexCall.runInContext(regexSandbox, { timeout: EXPRESSION_TIMEOUT_MS }) as RegExpExecArray | null;
  }
}

/**
 * JSONata copies the left side of `??` and `?:` through JSON, which turns a regular expression there into `{}`. That
 * gives wrong matches, or the same one for ever with no look at the clock. So each copy gets its original back.
 */
function restoreRegexes(tree: object): void {
  const nodes = new Set<{ type?: unknown; value?: unknown; position?: unknown }>([tree]);
  for (const node of nodes)
    for (const child of Object.values(node)) if (typeof child === 'object' && child !== null) nodes.add(child);
  const regexes = [...nodes].filter(({ type }) => type === 'regex');
  const originals = new Map(
    regexes.flatMap(({ position, value }) => (value instanceof RegExp ? [[position, value] as const] : [])),
  );
  for (const node of regexes) node.value = originals.get(node.position);
}

/** A compiled JSONata expression. The constructor throws on a syntax error. */
export class Expression {
  private readonly compiled: jsonata.Expression;

  constructor(
    readonly text: string,
    readonly timeoutMs = EXPRESSION_TIMEOUT_MS,
  ) {
    this.compiled = jsonata(text, {
      timeout: timeoutMs,
      stack: MAX_STACK_DEPTH,
      sequence: MAX_SEQUENCE_LENGTH,
      RegexEngine: BoundedRegExp as RegExpConstructor,
    });
    restoreRegexes(this.compiled.ast());
  }

  /** Undefined when the expression matches nothing. */
  async evaluate(input: Json, functions: Functions): Promise<Json | undefined> {
    return toJson(await this.compiled.evaluate(input, functions));
  }
}

export function explainExpressionError(error: unknown, timeoutMs = EXPRESSION_TIMEOUT_MS): string {
  const code = codeOf(error);
  if (code === 'D1012') return `it ran for more than ${timeoutMs} ms`;
  if (code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return `it ran for more than ${EXPRESSION_TIMEOUT_MS} ms`;
  const token = typeof error === 'object' && error !== null && 'token' in error ? error.token : undefined;
  return code === 'T1006' && token ? `$${token} is not a function` : messageOf(error);
}

function toJson(result: unknown): Json | undefined {
  if (result === undefined || typeof result === 'string') return result;
  const text = JSON.stringify(result, (key, value: unknown) => {
    if (typeof value === 'function' || key.startsWith('_jsonata_')) throw new Error('it gave a function, not a value');
    if (typeof value === 'number' && !Number.isFinite(value)) throw new Error('it gave a number that is not finite');
    return value;
  });
  return JSON.parse(text) as Json;
}
