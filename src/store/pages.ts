/** Every row, without holding many. `page` gives the next ones in the order of their IDs, and none at the end. */
export async function* everyRow<Row extends { id: string }>(
  page: (afterId: string) => Promise<Row[]>,
): AsyncGenerator<Row> {
  for (let afterId: string | undefined = ''; afterId !== undefined; ) {
    const rows: Row[] = await page(afterId);
    yield* rows;
    afterId = rows.at(-1)?.id;
  }
}

/** Small enough that a statement's parameters stay within SQLite's and PostgreSQL's limits. */
const CHUNK_SIZE = 1000;

export function* inChunks<T>(items: T[], size = CHUNK_SIZE): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
