import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { SEARCH_ATTRIBUTES } from '../../src/core/events/search-attributes.js';
import { findTemporalBinary } from '../../src/temporal/binary.js';
import { freePort } from '../support/ports.js';

export async function serverOptions() {
  return {
    binary: await findTemporalBinary(() => {}),
    // Characters that mean something to a shell or in a URI.
    dataDir: mkdtempSync(join(tmpdir(), "hookwell it's #1? %41-")),
    port: await freePort(),
    uiPort: await freePort(),
  };
}

export function removeData({ dataDir }) {
  rmSync(dataDir, { recursive: true, force: true });
}

/** Starts a workflow that uses every search attribute. */
export async function startWorkflow(port, workflowId, namespace = 'default') {
  const connection = await Connection.connect({ address: `127.0.0.1:${port}` });
  const typedSearchAttributes = Object.values(SEARCH_ATTRIBUTES).map((key) => ({
    key,
    value: key.type === 'KEYWORD_LIST' ? ['value'] : 'value',
  }));
  try {
    const client = new Client({ connection, namespace });
    await client.workflow.start('any', { workflowId, taskQueue: 'unpolled', typedSearchAttributes });
    return 'started';
  } catch (error) {
    if (error.name === 'WorkflowExecutionAlreadyStartedError') return 'duplicate';
    throw error;
  } finally {
    await connection.close();
  }
}
