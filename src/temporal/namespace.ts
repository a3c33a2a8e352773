import { setTimeout as sleep } from 'node:timers/promises';
import { msToTs, optionalTsToMs } from '@temporalio/common';
import type { NativeConnection } from '@temporalio/worker';
import { messageOf, UserError } from '../base/errors.js';
import { formatDuration } from '../base/values/duration.js';
import { EMBEDDED_NAMESPACE_REFRESH_MS } from './embedded/settings.js';
import { createNamespaceCommand, retentionCommands } from './namespace/commands.js';
import { registerAttributes } from './namespace/register-attributes.js';
import { bounded, hasStatus, isForbidden } from './shared/grpc.js';

/** The server's default for `system.namespaceCacheRefreshInterval`. */
const DEFAULT_NAMESPACE_REFRESH_MS = 2000;
const REFRESH_MARGIN_MS = 200;

/** Gives the namespace Hookwell's search attributes and retention. Returns warnings for the operator. */
export async function prepareNamespace(
  connection: NativeConnection,
  namespace: string,
  { retentionMs, ownsServer }: { retentionMs: number; ownsServer: boolean },
): Promise<string[]> {
  const currentMs = await readRetentionMs(connection, namespace, retentionMs);
  let changed = await registerAttributes(connection, namespace);
  const warnings: string[] = [];

  // Others may rely on a shared namespace's longer retention.
  if (ownsServer ? currentMs !== retentionMs : currentMs < retentionMs) {
    const config = { workflowExecutionRetentionTtl: msToTs(retentionMs) };
    try {
      await bounded(connection, () => connection.workflowService.updateNamespace({ namespace, config }));
      changed = true;
    } catch (error) {
      warnings.push(
        `Temporal namespace "${namespace}" keeps finished events for ${formatDuration(currentMs)}, so duplicates are ` +
          `recognised and dead letters kept for that long, not for ${formatDuration(retentionMs)}. Hookwell could ` +
          `not change it (${messageOf(error)}). Run:\n${retentionCommands(namespace, retentionMs)}`,
      );
    }
  }

  // The history service has its own copy of the namespace, which no call reveals. A workflow that closed before the
  // next refresh would keep the old retention for good.
  if (changed) {
    await sleep((ownsServer ? EMBEDDED_NAMESPACE_REFRESH_MS : DEFAULT_NAMESPACE_REFRESH_MS) + REFRESH_MARGIN_MS);
  }
  return warnings;
}

async function readRetentionMs(connection: NativeConnection, namespace: string, wantedMs: number): Promise<number> {
  try {
    const { config } = await bounded(connection, () => connection.workflowService.describeNamespace({ namespace }));
    return optionalTsToMs(config?.workflowExecutionRetentionTtl) ?? 0;
  } catch (error) {
    if (hasStatus(error, 'NOT_FOUND')) {
      throw new UserError(
        `Temporal has no namespace "${namespace}". Correct TEMPORAL_NAMESPACE, or create it:\n` +
          createNamespaceCommand(namespace, wantedMs),
      );
    }
    if (isForbidden(error)) {
      throw new UserError(
        `Temporal refused access to namespace "${namespace}" (${messageOf(error)}). ` +
          'Check TEMPORAL_NAMESPACE, and TEMPORAL_API_KEY or the client certificate.',
      );
    }
    throw error;
  }
}
