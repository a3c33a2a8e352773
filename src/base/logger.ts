import { type Logger, pino } from 'pino';
import { codeOf, UserError } from './errors.js';

export type { Logger };

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'silent'];

/** JSON lines on standard output, at the level named by `HOOKWELL_LOG_LEVEL`. A quiet one has errors, on standard error. */
export function createLogger(isQuiet = false): Logger {
  const level = process.env.HOOKWELL_LOG_LEVEL || (isQuiet ? 'error' : 'info');
  if (!LEVELS.includes(level)) throw new UserError(`HOOKWELL_LOG_LEVEL must be one of ${LEVELS.join(', ')}.`);
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    isQuiet ? process.stderr : undefined,
  );
}

/** What may be logged of an error. Not its message: drivers and CRMs quote the values that they refuse. */
export function loggable(error: unknown): { error: string; code?: string; at?: string } {
  if (!(error instanceof Error)) return { error: typeof error };
  const frames = error.stack?.split(error.message).at(-1) ?? '';
  return { error: error.name, code: codeOf(error), at: /^\s+at (.*)$/m.exec(frames)?.[1] };
}
