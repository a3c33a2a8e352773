import express, { type ErrorRequestHandler, type Express } from 'express';
import { type Logger, loggable } from '../logger.js';
import { sendProblem } from './problem.js';

/** An Express app in which every error, unknown paths included, is answered as problem details. */
export function createApp(logger: Logger, mount: (app: Express) => void): Express {
  const app = express().disable('x-powered-by').disable('etag');
  mount(app);
  app.use((_request, response) => sendProblem(response, 404, 'not_found', 'There is nothing at this path.'));
  const onError: ErrorRequestHandler = (error: unknown, _request, response, _next) => {
    // Express and its body parser mark a malformed path or body with a 4xx status.
    const status = typeof error === 'object' && error !== null && 'status' in error ? Number(error.status) : 500;
    if (status >= 400 && status < 500)
      return sendProblem(response, status, 'bad_request', 'The path or the body cannot be read.');
    logger.error(loggable(error), 'request failed');
    if (response.headersSent) response.destroy();
    else sendProblem(response, 503, 'unavailable', 'Temporal or the store did not answer. Try again.');
  };
  return app.use(onError);
}
