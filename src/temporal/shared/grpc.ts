import { isGrpcServiceError } from '@temporalio/client';
import type { NativeConnection } from '@temporalio/worker';

const STATUS = {
  INVALID_ARGUMENT: 3,
  NOT_FOUND: 5,
  ALREADY_EXISTS: 6,
  PERMISSION_DENIED: 7,
  RESOURCE_EXHAUSTED: 8,
  UNIMPLEMENTED: 12,
};
const CALL_LIMIT_MS = 15_000;

export function hasStatus(error: unknown, ...names: (keyof typeof STATUS)[]): boolean {
  return isGrpcServiceError(error) && names.some((name) => STATUS[name] === error.code);
}

/** Whether the server keeps this call for its administrators, as Temporal Cloud does. */
export function isForbidden(error: unknown): boolean {
  return hasStatus(error, 'PERMISSION_DENIED', 'UNIMPLEMENTED');
}

export function bounded<T>(connection: NativeConnection, call: () => Promise<T>): Promise<T> {
  return connection.withDeadline(Date.now() + CALL_LIMIT_MS, call);
}
