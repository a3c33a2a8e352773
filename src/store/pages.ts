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
