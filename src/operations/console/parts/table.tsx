import type { ComponentChildren } from 'preact';
import { Empty } from './layout.js';

interface Props<T> {
  rows: T[];
  /** Keeps focus with its row when a refresh moves it. */
  keyOf?: (row: T) => string;
  columns: Record<string, (row: T) => ComponentChildren>;
  empty: string;
}

export function Table<T>({ rows, keyOf, columns, empty }: Props<T>) {
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  return (
    <div class="table">
      <table>
        <thead>
          <tr>
            {Object.keys(columns).map((label) => (
              <th key={label} scope="col">
                {label}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={keyOf?.(row) ?? index}>
              {Object.entries(columns).map(([label, cell]) => (
                <td key={label} data-label={label}>
                  <div>{cell(row)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
