import jsonata from 'jsonata';
import type { FieldShape, FieldType } from '../core/adapters/destination.js';
import type { Config, RecordConfig } from '../core/config/config.js';
import type { Expression } from '../core/config/expression.js';

/** What a field will hold, as far as the syntax of its expressions tells. */

/** The members of JSONata's syntax tree that are read here. Its own types leave most of them out. */
interface Node {
  type: string;
  value?: unknown;
  lhs?: Node | [Node, Node][];
  rhs?: Node;
  then?: Node;
  else?: Node;
  procedure?: Node;
  arguments?: Node[];
  expressions?: Node[];
  steps?: Node[];
  group?: unknown;
}

/** One of the results that an expression can have. Null and a missing value fit every type, and are not listed. */
interface Outcome {
  type: FieldType;
  constant?: string;
}

type Variables = ReadonlyMap<unknown, Bound>;
interface Bound {
  node: Node;
  variables: Variables;
}

const giving = (type: FieldType, names: string): [string, FieldType][] => names.split(' ').map((name) => [name, type]);
const FUNCTIONS = new Map<unknown, FieldType>([
  ...giving('number', 'money number sum count round floor ceil abs min max average length'),
  ...giving('boolean', 'boolean not exists contains'),
  ['date', 'date'],
  ['datetime', 'datetime'],
]);
const OPERATORS = new Map<unknown, FieldType>([
  ...giving('number', '+ - * / %'),
  ...giving('boolean', '= != < <= > >= in and or'),
]);
const UNKNOWN: Outcome[] = [{ type: 'text' }];

function outcomesOf(node: Node | undefined, variables: Variables): Outcome[] {
  if (node === undefined) return [];
  if (node.group) return UNKNOWN;
  const of = (child: Node | undefined): Outcome[] => outcomesOf(child, variables);
  switch (node.type) {
    case 'string':
    case 'number':
      return [{ type: node.type === 'string' ? 'text' : 'number', constant: String(node.value) }];
    case 'value':
      return node.value === null ? [] : [{ type: 'boolean', constant: String(node.value) }];
    case 'binary':
      return [{ type: OPERATORS.get(node.value) ?? 'text' }];
    case 'unary':
      if (node.value === '-') return [{ type: 'number' }];
      return node.expressions?.flatMap(of).map(({ constant }) => ({ type: 'text', constant })) ?? UNKNOWN;
    case 'condition':
      return [...of(node.then), ...of(node.else)];
    case 'path':
      return of(node.steps?.at(-1));
    case 'bind':
      return of(node.rhs);
    case 'block':
      return outcomesOf(node.expressions?.at(-1), (node.expressions ?? []).slice(0, -1).reduce(bind, variables));
    case 'variable': {
      const bound = variables.get(node.value);
      return bound ? outcomesOf(bound.node, bound.variables) : UNKNOWN;
    }
    case 'function':
      return outcomesOfCall(node.procedure, node.arguments?.[0], variables);
    case 'apply':
      return outcomesOfCall(node.rhs?.procedure ?? node.rhs, node.lhs as Node, variables);
    default:
      return UNKNOWN;
  }
}

function bind(variables: Variables, { type, lhs, rhs }: Node): Variables {
  return type === 'bind' && rhs ? new Map(variables).set((lhs as Node).value, { node: rhs, variables }) : variables;
}

function outcomesOfCall(procedure: Node | undefined, first: Node | undefined, variables: Variables): Outcome[] {
  if (procedure?.type !== 'variable' || variables.has(procedure.value)) return UNKNOWN;
  if (procedure.value !== 'lookup') return [{ type: FUNCTIONS.get(procedure.value) ?? 'text' }];
  const table = (first?.type === 'variable' && variables.get(first.value)) || { node: first, variables };
  if (table.node?.type !== 'unary' || !Array.isArray(table.node.lhs)) return UNKNOWN;
  return table.node.lhs.flatMap(([, value]) => outcomesOf(value, table.variables));
}

const outcomesIn = ({ text }: Expression): Outcome[] => outcomesOf(jsonata(text).ast() as Node, new Map());

function outcomesFor(config: Config, record: RecordConfig | undefined, field: string): Outcome[] {
  const rollup = record?.rollups.get(field);
  if (rollup?.operation === 'sum' || rollup?.operation === 'count') return [{ type: 'number' }];
  if (rollup) return outcomesFor(config, config.records.get(rollup.from), rollup.field);
  return config.routes
    .flatMap(({ write }) => (write && write.record.record === record?.record ? write.fields : []))
    .flatMap(([name, value]) => (name === field ? outcomesIn(value) : []));
}

/** By field. Records that are written to the same object share its fields, so they all have a say in a type. */
export function shapesOf(config: Config, record: RecordConfig): Map<string, FieldShape> {
  const sharing = [...config.records.values()].filter(
    ({ destination, object }) => destination === record.destination && object === record.object,
  );
  return new Map(
    record.fieldNames.map((field) => {
      const own = outcomesFor(config, record, field);
      const [type = 'text', another] = new Set(
        sharing.flatMap((one) => outcomesFor(config, one, field)).map((outcome) => outcome.type),
      );
      const constants = [...new Set(own.flatMap(({ constant }) => constant || []))];
      const isConstant = own.every(({ constant }) => constant !== undefined);
      return [field, { type: another ? 'text' : type, constants, isConstant }];
    }),
  );
}
