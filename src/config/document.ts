import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { messageOf, UserError } from '../base/errors.js';

export interface Problem {
  path: PropertyKey[];
  message: string;
}

/** A YAML file that can say on which line a key is. */
export class ConfigDocument {
  readonly value: unknown;
  private readonly lines = new LineCounter();
  private readonly document: Document;

  constructor(
    private readonly file: string,
    text: string,
  ) {
    // Pretty errors quote the line, which may hold a secret.
    this.document = parseDocument(text, { lineCounter: this.lines, prettyErrors: false, merge: true });
    const [error] = this.document.errors;
    if (error) {
      const { line } = this.lines.linePos(error.pos[0]);
      const unquoted = /[[{,:]\s*\$\{/.test(text.split('\n')[line - 1] ?? '');
      const hint = unquoted ? '. Inside [ ] or { }, put "${NAME}" in quotes' : '';
      throw new UserError(`${file}:${line}: not valid YAML: ${error.message}${hint}`);
    }
    try {
      this.value = this.document.toJS();
    } catch (error) {
      throw new UserError(`${file}: not valid YAML: ${messageOf(error)}`);
    }
  }

  /** `file:line: key: message` */
  describe({ path, message }: Problem): string {
    const key = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`)).join('');
    return `${this.file}:${this.lineOf(path)}: ${key.slice(1) || 'the config'}: ${message}`;
  }

  fail(problems: Problem[]): never {
    const sorted = problems.toSorted((a, b) => this.lineOf(a.path) - this.lineOf(b.path));
    throw new UserError(sorted.map((problem) => this.describe(problem)).join('\n'));
  }

  /** The line of the key, or of the nearest one around it when it is missing. */
  private lineOf(path: PropertyKey[]): number {
    let node: unknown = this.document.contents;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      const marker = pair?.key ?? node;
      if (!isNode(marker)) break;
      offset = marker.range?.[0] ?? offset;
    }
    return this.lines.linePos(offset).line || 1;
  }
}
