import { STATUS_CODES } from 'node:http';
import type { Response } from 'express';
import type { JsonObject } from '../values/json.js';

/** An error reply in the form of RFC 9457. */
export function sendProblem(response: Response, status: number, code: string, detail: string, more?: JsonObject): void {
  const problem = { type: 'about:blank', title: STATUS_CODES[status], status, code, detail, ...more };
  response.status(status).setHeader('Content-Type', 'application/problem+json').end(JSON.stringify(problem));
}
