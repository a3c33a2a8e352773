import type { Database } from '../../base/sql/database.js';
import type { FieldType, Finding, Target, Usage } from '../../core/adapters/destination.js';
import { typeOf } from '../shared/fields.js';
import { rollupFindings } from '../shared/rollups.js';
import { nameOf, type Table, tableOf } from './batch.js';
import { type Db, type Engine, labelOf } from './engine.js';
import { indexFindings } from './match-index.js';
import { missingColumns } from './missing-columns.js';
import { notUnique } from './schema.js';

/** A missing table or column is no problem, as long as the login may create it. */
export async function inspect(
  engine: Engine,
  database: Database<unknown>,
  target: Target,
  usage: Usage,
): Promise<Finding[]> {
  const { db } = database;
  const table = tableOf(engine, target);
  const columns = await engine.describe(db, table.name);
  const columnOf = (name: string) => columns.get(engine.identity(name));
  const problems: string[] = [];
  if (columnOf(table.keyColumn)?.unique === false) problems.push(notUnique(table));

  const written = new Map([[engine.identity(table.keyColumn), table.keyColumn]]);
  const types = new Map<string, FieldType>([[table.keyColumn, 'text']]);
  for (const field of [...usage.fields, ...usage.links.flatMap(({ via }) => (via === true ? [] : via))]) {
    const name = nameOf(engine, field);
    if (written.has(engine.identity(name))) continue;
    written.set(engine.identity(name), name);
    types.set(name, typeOf(usage, field));
  }
  const names = [...written.values()];
  for (const name of names.filter((candidate) => columnOf(candidate)?.generated)) {
    problems.push(`Column "${name}" of table "${table.name}" is generated, so it cannot be written. Use another one.`);
  }
  const needs = {
    table,
    exists: columns.size > 0,
    present: names.filter(columnOf),
    absent: names.filter((name) => !columnOf(name)),
    deletes: usage.deletes === true,
  };
  problems.push(...((await engine.missingPrivileges?.(db, needs)) ?? []));
  const unfilled = [...columns].filter(
    ([identity, { notNull, hasDefault, generated }]) =>
      usage.creates !== false && notNull && !hasDefault && !generated && !written.has(identity),
  );
  return [
    ...problems.map((problem) => ({ problem })),
    ...(problems.length === 0 ? missingColumns(engine, database, table, columns, types) : []),
    ...unfilled.map(([, { name }]) => ({
      problem: `Column "${name}" of table "${table.name}" is NOT NULL with no default, and no route writes it, so a new row is refused. Map it, give it a default, or set create: false on the record.`,
      isWarning: true,
    })),
    ...rollupFindings(usage, (field) => {
      const column = columnOf(nameOf(engine, field));
      // A type that Hookwell chose follows the values.
      if (!column || column.kind) return undefined;
      const { name, type, notNull } = column;
      const holds = engine.capacity?.(type) ?? 'text';
      return { name: `Column "${name}" of table "${table.name}"`, type, holds, isRequired: notNull };
    }),
    ...(await indexFindings(engine, database, table, columns, usage.matchBy ?? [])),
    ...(usage.deletes ? await cascadeFindings(engine, db, table) : []),
  ];
}

async function cascadeFindings(engine: Engine, db: Db, table: Table): Promise<Finding[]> {
  const cascading = (await engine.references(db, table)).filter(({ cascades }) => cascades);
  return [...new Set(cascading.map(({ child }) => labelOf(child)))].map((child) => ({
    isWarning: true,
    problem:
      `Deleting a row of table "${table.name}" also deletes its rows in "${child}" (ON DELETE CASCADE). ` +
      'With `onDelete: delete` they all go. Without it, a row is kept if its delete would take along rows that ' +
      'Hookwell did not write.',
  }));
}
