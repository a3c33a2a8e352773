export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Payload text stays text: control characters could otherwise redraw the terminal or reverse a line. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

/** Keeps one long value from stretching a whole table. */
export function clip(text: string, most: number): string {
  const chars = [...text];
  return chars.length > most ? `${chars.slice(0, most - 1).join('')}…` : text;
}

export function table(rows: string[][], indent = ''): string {
  const cells = rows.map((row) => row.map(printable));
  const widthOf = (column: number): number => Math.max(...cells.map((row) => row[column]?.length ?? 0));
  const widths = (cells[0] ?? []).map((_cell, column) => widthOf(column));
  return cells
    .map(
      (row) =>
        indent +
        row
          .map((cell, column) => cell.padEnd(widths[column] ?? 0))
          .join('  ')
          .trimEnd(),
    )
    .join('\n');
}

/** The reply itself with `--json`, or else what `forPeople` makes of it. */
export function show<T>(options: { json?: boolean }, reply: T, forPeople: (reply: T) => string): void {
  // JSON leaves some control characters as they are. Escaped, they parse to the same value.
  console.log(printableLines(options.json ? JSON.stringify(reply, null, 2) : forPeople(reply)));
}
