/** A problem that the person running Hookwell can fix. The CLI prints its message without a stack trace. */
export class UserError extends Error {
  override readonly name: string = 'UserError';
}

export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message;
  // JSONata and some drivers throw plain objects.
  if (typeof error === 'object' && error !== null && 'message' in error) return String(error.message);
  return String(error);
}

/** The machine-readable code of a system or driver error, such as `ECONNREFUSED`, looked for through its causes. */
export function codeOf(error: unknown): string | undefined {
  if (typeof error !== 'object' || error === null) return undefined;
  if ('code' in error && typeof error.code === 'string' && error.code !== '') return error.code;
  return 'cause' in error ? codeOf(error.cause) : undefined;
}
