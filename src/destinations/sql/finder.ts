import type { Database } from '../../base/sql/database.js';
import type { Call, Dependent, Finder, Found, Target } from '../../core/adapters/destination.js';
import { WriteError } from '../../core/adapters/write-error.js';
import { isStorable, nameOf, tableOf } from './batch.js';
import { dependents } from './dependents.js';
import type { Engine } from './engine.js';
import type { MatchIndexes } from './match-index.js';
import { candidateConditions } from './match-values.js';
import { merge } from './merge.js';
import { beforeCommit, request } from './request.js';
import { type Row, Rows, type Wanted } from './rows.js';

export class SqlFinder implements Finder {
  readonly isCheap = true;
  readonly writesByKey = true;

  constructor(
    private readonly engine: Engine,
    private readonly database: Database<unknown>,
    private readonly exists: () => boolean,
    private readonly indexes: MatchIndexes,
  ) {}

  byId(target: Target, ids: string[], fields: string[], call: Call): Promise<Map<string, Found>> {
    return this.look(ids, call, async () => {
      const rows = await (await this.rowsOf(target, { fields })).byId(ids);
      return new Map(rows.map((row) => [row.id, toFound(row, fields)]));
    });
  }

  byKey(target: Target, keys: string[], fields: string[], call: Call): Promise<Map<string, Found[]>> {
    return this.look(keys, call, async () => group(await (await this.rowsOf(target, { fields })).byKey(keys), fields));
  }

  async byValue(
    target: Target,
    field: string,
    values: string[],
    fields: string[],
    call: Call,
  ): Promise<Map<string, Found[]>> {
    const { engine } = this;
    const column = nameOf(engine, field);
    const asked = new Set(values.filter((value) => value !== '' && isStorable(value)));
    this.indexes.note(tableOf(engine, target), column);
    return this.look([...asked], call, async () => {
      const rows = await this.rowsOf(target, { fields: [...new Set([...fields, field])], values: [column] });
      const matches = new Map<string, [string, Row]>();
      for (const condition of rows.column(column) ? candidateConditions(engine, column, [...asked]) : []) {
        for (const row of await rows.where(condition)) {
          // A decimal counts both as a number and as the table spells it.
          for (const stored of [row.fields[field], ...rows.valuesOf(row, [column])]) {
            const value = String(stored).trim().toLowerCase();
            if (asked.has(value)) matches.set(`${value}\0${row.id}`, [value, row]);
          }
        }
      }
      return group([...matches.values()], fields);
    });
  }

  async merge(target: Target, primary: Found, other: Found, call: Call): Promise<string> {
    const table = tableOf(this.engine, target);
    try {
      return await request(call, (progress) =>
        this.database.locked(`table:${table.name}`, async (tx) => {
          const id = await merge(this.engine, tx, table, primary, other);
          beforeCommit(progress);
          return id;
        }),
      );
    } catch (error) {
      if (!(error instanceof WriteError) || error.kind !== 'refused') throw error;
      const message = `Row ${other.id} of table "${table.name}" cannot be merged into row ${primary.id}: ${error.message}`;
      throw new WriteError('refused', message, error.details);
    }
  }

  dependents(target: Target, records: Found[], targets: Target[], call: Call): Promise<Map<string, Dependent[]>> {
    const { engine, database } = this;
    return this.look(records, call, () => dependents(engine, database.db, tableOf(engine, target), records, targets));
  }

  private async look<T>(inputs: unknown[], call: Call, work: () => Promise<Map<string, T>>): Promise<Map<string, T>> {
    return inputs.length > 0 && this.exists() ? request(call, work) : new Map();
  }

  private async rowsOf(target: Target, wanted: Wanted): Promise<Rows> {
    const { engine } = this;
    const { db } = this.database;
    const table = tableOf(engine, target);
    return new Rows(engine, db, table, await engine.describe(db, table.name), wanted);
  }
}

function toFound({ id, key, fields }: Row, names: string[]): Found {
  return {
    id,
    key,
    fields: Object.fromEntries(names.map((name) => [name, fields[name] === '' ? null : (fields[name] ?? null)])),
  };
}

function group(matches: [string, Row][], fields: string[]): Map<string, Found[]> {
  const groups = new Map<string, Found[]>();
  for (const [input, row] of matches) {
    const found = groups.get(input) ?? [];
    groups.set(input, found);
    found.push(toFound(row, fields));
  }
  return groups;
}
