import type { Database } from '../../base/sql/database.js';
import type { Call, FieldType, Finding } from '../../core/adapters/destination.js';
import { quoted } from '../shared/fields.js';
import type { Table } from './batch.js';
import type { Columns, Engine } from './engine.js';
import { beforeCommit, request } from './request.js';
import { addKeyColumn, createTable } from './schema.js';

/** `wanted` has the types of the written columns, by name. A write would add them too, so this is only a warning. */
export function missingColumns(
  engine: Engine,
  database: Database<unknown>,
  table: Table,
  columns: Columns,
  wanted: ReadonlyMap<string, FieldType>,
): Finding[] {
  const absentFrom = (present: Columns): [string, FieldType][] =>
    [...wanted].filter(([name]) => !present.has(engine.identity(name)));
  const listOf = (entries: [string, FieldType][]): string =>
    entries
      .map(([name, type]) => [quoted([name]), engine.declared?.typeFor(type)].filter(Boolean).join(' '))
      .join(', ');
  const absent = absentFrom(columns);
  if (absent.length === 0) return [];

  const fix = (call: Call): Promise<string> =>
    request(call, (progress) =>
      database.locked(`table:${table.name}`, async (tx) => {
        // A write may have come first.
        const present = await engine.describe(tx, table.name);
        const added = absentFrom(present);
        for (const [name, type] of added) {
          if (name === table.keyColumn) await (present.size === 0 ? createTable : addKeyColumn)(tx, table);
          else if (engine.declared?.typeFor(type)) await engine.declared.addColumn(tx, table.name, name, type);
          else await engine.addColumn(tx, table.name, name, 'untyped');
        }
        beforeCommit(progress);
        if (present.size === 0) return `Created table "${table.name}" with ${listOf(added)}.`;
        return `Added ${listOf(added) || 'nothing'} to table "${table.name}".`;
      }),
    );
  const lack = columns.size === 0 ? 'does not exist yet, and needs' : 'lacks';
  const typed = absent.some(([, type]) => engine.declared?.typeFor(type));
  const otherwise = `The first write adds what is missing${typed ? ', but with amounts and dates as text' : ''}.`;
  return [{ problem: `Table "${table.name}" ${lack} ${listOf(absent)}. ${otherwise}`, isWarning: true, fix }];
}
