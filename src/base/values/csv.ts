/**
 * CSV for spreadsheets: RFC 4180, with a byte-order mark so that Excel reads it as UTF-8. A text cell that could be
 * taken for a formula gets a leading apostrophe, as does each part that another list separator would split off.
 */
export function toCsv(rows: (string | number)[][]): string {
  return `\ufeff${rows.map((row) => `${row.map(cell).join(',')}\r\n`).join('')}`;
}

function cell(value: string | number): string {
  if (typeof value === 'number') return String(value);
  const inert = value.replace(/(?<=^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "'");
  return /[",;\s]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
