import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { executionInfoFromRaw } from '@temporalio/client/lib/helpers.js';
import { UserError } from '../../base/errors.js';
import { Refusal } from '../../base/http/refusal.js';
import type { Sql } from '../../store/schema.js';
import { bookMoment } from '../../store/turns.js';
import { isThrottled, patiently } from '../../temporal/shared/throttling.js';
import type { Run } from './runs.js';

/** The most that Temporal gives. It limits calls by their number, so a long listing takes big pages. */
export const MAX_PAGE_SIZE = 1000;
/** After a quiet spell, the calls of this long go out at once. */
const BURST_MS = 500;
const CALL_LIMIT_MS = 30_000;

export class Throttled extends Refusal {
  constructor() {
    super(429, 'throttled', 'Temporal is limiting list and count calls. Try again in a moment.');
  }
}

export function unlessThrottled(error: unknown): undefined {
  if (error instanceof Throttled || isThrottled(error)) return undefined;
  throw error;
}

/** Every list and count goes through here, since Temporal limits them for the whole namespace. */
export class Visibility {
  constructor(
    private readonly client: Client,
    private readonly sql: Sql,
    private readonly callsPerSecond: number,
  ) {}

  async count(query: string): Promise<number> {
    const { workflowService, options } = this.client;
    const reply = await this.paced(() =>
      workflowService.countWorkflowExecutions({ namespace: options.namespace, query }),
    );
    return Number(reply.count);
  }

  /** Running ones first, then the most recently ended. `next` is empty after the last page. */
  async page(query: string, pageSize: number, token = ''): Promise<{ runs: Run[]; next: string }> {
    const { namespace, loadedDataConverter } = this.client.options;
    const request = { namespace, query, pageSize, nextPageToken: Buffer.from(token, 'base64') };
    const reply = await this.paced(() => this.client.workflowService.listWorkflowExecutions(request));
    const runs = reply.executions.map((raw) =>
      executionInfoFromRaw(raw, loadedDataConverter, raw, namespace).catch((error: unknown) => {
        // One memo under a key that has been dropped must not hide every other run.
        if (!(error instanceof UserError)) throw error;
        return executionInfoFromRaw(Object.assign(raw, { memo: null }), loadedDataConverter, raw, namespace);
      }),
    );
    return { runs: await Promise.all(runs), next: Buffer.from(reply.nextPageToken ?? []).toString('base64') };
  }

  async *pages(query: string): AsyncGenerator<Run[]> {
    let token = '';
    do {
      const { runs, next } = await this.page(query, MAX_PAGE_SIZE, token);
      yield runs;
      token = next;
    } while (token);
  }

  private async paced<T>(call: () => Promise<T>): Promise<T> {
    const gapMs = Math.ceil(1000 / this.callsPerSecond);
    try {
      return await patiently(async () => {
        const waitMs = (await bookMoment(this.sql, 'visibility', gapMs, Date.now() - BURST_MS)) - Date.now();
        if (waitMs > 0) await sleep(waitMs);
        return this.client.withDeadline(Date.now() + CALL_LIMIT_MS, call);
      });
    } catch (error) {
      throw isThrottled(error) ? new Throttled() : error;
    }
  }
}
