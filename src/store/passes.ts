import type { Sql } from './schema.js';

/** Counts the passes of one run that started and have not ended. A replay is another run, and starts from none. */
export class UnendedPasses {
  constructor(
    private readonly sql: Sql,
    readonly event: string,
    private readonly runId: string,
  ) {}

  async count(): Promise<number> {
    const rows = this.sql.selectFrom('hw_passes').select('starts').where('event', '=', this.event);
    return (await rows.where('run_id', '=', this.runId).executeTakeFirst())?.starts ?? 0;
  }

  async set(starts: number): Promise<void> {
    await this.sql
      .insertInto('hw_passes')
      .values({ event: this.event, run_id: this.runId, starts, created_at: Date.now() })
      .onConflict((conflict) => conflict.columns(['event', 'run_id']).doUpdateSet({ starts }))
      .execute();
  }

  async clear(): Promise<void> {
    await this.sql.deleteFrom('hw_passes').where('event', '=', this.event).where('run_id', '=', this.runId).execute();
  }
}
