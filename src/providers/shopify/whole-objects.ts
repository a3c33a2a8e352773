import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { isObject, type Json, type JsonObject, listAt, textAt, valueAt } from '../../base/values/json.js';
import { ProviderApiError } from '../shared/api.js';
import { readReply } from '../shared/list-replies.js';
import { type AdminApi, type Cost, queryShopify } from './graphql.js';
import { cursorAfter, pageInfo } from './pages.js';
import { LISTS } from './resources.js';
import { PAGE_INFO } from './values.js';

const PAGE_SIZE = 100;
const MOST_WAITS = 5;
const LONGEST_WAIT_MS = 10_000;

const connection = z.object({ nodes: z.array(z.unknown()), pageInfo });

/** Fetches the rest of the lists in the objects of one page. */
export class WholeObjects {
  /** Of the last query, if there was one. */
  latestCost: Cost | undefined;

  constructor(private readonly api: AdminApi) {}

  /** Undefined if the object has been deleted meanwhile. */
  async of(node: JsonObject): Promise<JsonObject | undefined> {
    const whole = { ...node };
    for (const name of Object.keys(LISTS) as (keyof typeof LISTS)[]) {
      if (node[name] === undefined) continue;
      const nodes = await this.allOf(node, name);
      if (nodes === undefined) return undefined;
      whole[name] = { nodes, pageInfo: { hasNextPage: false } };
    }
    if (!Array.isArray(node.refunds)) return whole;
    const refunds: Json[] = [];
    for (const given of node.refunds) {
      const refund = isObject(given) ? await this.of(given) : given;
      if (refund === undefined) return undefined;
      refunds.push(refund);
    }
    return { ...whole, refunds };
  }

  private async allOf(node: JsonObject, name: keyof typeof LISTS): Promise<Json[] | undefined> {
    const { owner, fields } = LISTS[name];
    const query = `query Rest($id: ID!, $after: String) {
      owner: ${owner}(id: $id) { ${name}(first: ${PAGE_SIZE}, after: $after) { nodes { ${fields} } ${PAGE_INFO} } }
    }`;
    const nodes: Json[] = [];
    let after: string | null = null;
    for (let holder: Json | undefined = node; holder !== null; ) {
      const page = valueAt(holder, name);
      const { pageInfo } = readReply(connection, page, 'Shopify', name);
      nodes.push(...listAt(page, 'nodes'));
      if (!pageInfo.hasNextPage) return nodes;
      after = cursorAfter(pageInfo, after, name);
      const data = await this.ask(query, { id: textAt(node, 'id') ?? null, after }, name);
      holder = isObject(data) ? data.owner : undefined;
    }
    return undefined;
  }

  /** Waits here when it is throttled: a page that began again would spend the budget on the same objects again. */
  private async ask(query: string, variables: JsonObject, asked: string): Promise<Json | undefined> {
    for (let waits = 0; ; waits++) {
      try {
        const { data, cost } = await queryShopify(this.api, query, variables, asked);
        this.latestCost = cost;
        return data;
      } catch (error) {
        const waitMs = error instanceof ProviderApiError ? error.details.retryAfterMs : undefined;
        if (waitMs === undefined || waitMs > LONGEST_WAIT_MS || waits === MOST_WAITS) throw error;
        await sleep(waitMs);
      }
    }
  }
}
