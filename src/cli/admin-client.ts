import { UserError } from '../base/errors.js';
import { isSuccess, RequestError, request } from '../base/http/request.js';
import { type Json, textAt } from '../base/values/json.js';
import { findAdminToken } from '../operations/admin/token.js';
import { readAddresses } from '../runtime/addresses.js';
import { DEFAULT_ADMIN_PORT } from './options.js';

export interface AdminOptions {
  data: string;
  adminPort?: number;
  adminUrl?: string;
}

const TIMEOUT_MS = 60_000;

/** The admin API of the server that runs on a data folder. */
export class AdminClient {
  readonly url: string;

  constructor(private readonly options: AdminOptions) {
    const published = options.adminPort === undefined ? readAddresses(options.data)?.adminUrl : undefined;
    this.url =
      options.adminUrl?.replace(/\/+$/, '') ??
      published ??
      `http://127.0.0.1:${options.adminPort ?? DEFAULT_ADMIN_PORT}`;
  }

  async call<T>(method: 'GET' | 'POST', path: string, body?: Json): Promise<T> {
    const token = findAdminToken(this.options.data);
    if (token === undefined) {
      throw new UserError(
        `No admin token in ${this.options.data}. Name the server's folder with --data, or set HOOKWELL_ADMIN_TOKEN.`,
      );
    }
    const reply = await request({
      method,
      url: `${this.url}/api${path}`,
      headers: {
        Authorization: `Bearer ${token}`,
        'Content-Type': 'application/json',
        'Hookwell-Actor': encodeURIComponent(actor()),
      },
      body: body === undefined ? undefined : JSON.stringify(body),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(unreachable);
    if (!isSuccess(reply)) throw new UserError(textAt(reply.json, 'detail') ?? `${this.url} answered ${reply.status}.`);
    return reply.json as T;
  }
}

export function unreachable(error: unknown): never {
  throw error instanceof RequestError ? new UserError(`Is Hookwell running? No answer: ${error.message}.`) : error;
}

function actor(): string {
  return process.env.HOOKWELL_ACTOR || process.env.USER || process.env.LOGNAME || 'cli';
}
