import { refuse } from './salesforce-org.js';

const LITERAL = String.raw`(?:'(?:[^'\\\n\r]|\\['"\\nrtfb])*'|-?\d+(?:\.\d+)?)`;
const COLUMN = String.raw`(?:\(SELECT Id FROM \w+ LIMIT 1\)|\w+)`;
const SOQL = new RegExp(
  String.raw`^SELECT (${COLUMN}(?:,${COLUMN})*) FROM (\w+) WHERE (\w+) IN \((${LITERAL}(?:,${LITERAL})*)\)$`,
);
const ESCAPES = { n: '\n', r: '\r', t: '\t', f: '\f', b: '\b' };

function parseLiteral(field, literal) {
  const isText = literal.startsWith("'");
  if (isText === ['currency', 'double', 'int', 'percent'].includes(field.type))
    throw refuse(400, 'INVALID_FIELD', `value of filter criterion for field '${field.name}' has the wrong type`);
  if (!isText) return Number(literal);
  const text = literal.slice(1, -1).replace(/\\(.)/g, (_, char) => ESCAPES[char] ?? char);
  if (field.type !== 'id') return text;
  if (!/^\w{3}\d{12}([A-Z]{3})?$/.test(text))
    throw refuse(400, 'INVALID_QUERY_FILTER_OPERATOR', `invalid ID field: ${text}`);
  return text.length === 18 ? text : `${text}${text.startsWith('00Q') ? 'EAA' : 'AAA'}`;
}

/** The rows for the little SOQL that the double knows: one IN filter, and subqueries for a first child. */
export function runQuery(org, soql, withDeleted) {
  const [, selected, object, where, list] = SOQL.exec(soql) ?? [];
  if (!list) throw refuse(400, 'MALFORMED_QUERY', 'unexpected token');
  if (!org.schema.has(object)) throw refuse(400, 'INVALID_TYPE', `sObject type '${object}' is not supported`);

  function field(name) {
    if (!org.field(object, name)) throw refuse(400, 'INVALID_FIELD', `No such column '${name}' on entity '${object}'`);
    return org.field(object, name);
  }

  function column(text) {
    const name = /FROM (\w+)/.exec(text)?.[1];
    if (!name) {
      const { name, type } = field(text);
      return [name, (values) => values[name] ?? (type === 'boolean' ? false : null)];
    }
    const child = org.children(object).find(({ relationshipName }) => relationshipName === name);
    if (!child) throw refuse(400, 'INVALID_TYPE', `Didn't understand relationship '${name}'`);
    return [
      name,
      ({ Id }) => {
        const first = org.all(child.childSObject).find((values) => values[child.field] === Id);
        return first ? { done: true, records: [{ Id: first.Id }] } : null;
      },
    ];
  }

  const columns = selected.split(',').map(column);
  if (new Map(columns).size < columns.length) throw refuse(400, 'MALFORMED_QUERY', 'duplicate field selected');
  if (selected.split('(').length > 21) throw refuse(400, 'MALFORMED_QUERY', 'more than 20 subqueries');
  const filter = field(where);
  const among = [...org.all(object), ...(withDeleted ? org.deleted(object) : [])];
  const found = list
    .match(new RegExp(LITERAL, 'g'))
    .flatMap((literal) => org.matching(object, filter, parseLiteral(filter, literal), among));
  return [...new Set(found)]
    .reverse()
    .map((values) => Object.fromEntries(columns.map(([name, read]) => [name, read(values)])));
}
