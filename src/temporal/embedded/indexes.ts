import { join } from 'node:path';
import Database from 'libsql';
import { DATABASE_FILE } from './database.js';

/**
 * The server gives its list of workflows about 60 indexes, and rewrites each when a workflow starts and when it ends.
 * That was three quarters of all that it wrote to disk. A query finds the same rows without them.
 */

const numbered = (name: string, count: number): string[] =>
  Array.from({ length: count }, (_, index) => `${name}_${String(index + 1).padStart(2, '0')}`);

const UNUSED = [
  ...['execution_time', 'execution_duration', 'history_length', 'history_size_bytes', 'state_transition_count'],
  ...['task_queue', 'parent_workflow_id', 'parent_run_id', 'root_workflow_id', 'root_run_id', 'batcher_user'],
  ...['bool', 'datetime', 'double', 'int'].flatMap((type) => numbered(type, 3)),
  ...[
    ...['scheduled_start_time', 'scheduled_by_id', 'schedule_paused', 'pause_info'],
    ...['worker_deployment', 'worker_deployment_version', 'workflow_versioning_behavior'],
    ...['bool', 'datetime', 'double', 'int', 'keyword', 'low_cardinality_keyword'].flatMap((type) => numbered(type, 4)),
  ].map((name) => `temporal_${name}`),
];

/** Hookwell's search attributes are among these, and Schedules are listed by the last. They keep the rows with a value. */
const SPARSE = [...numbered('keyword', 10), 'temporal_namespace_division'];
const LIST_ORDER = "(COALESCE(close_time, '9999-12-31 23:59:59+00:00')) DESC, start_time DESC, run_id";

/** For a server that has started and has no traffic yet. It changes nothing the second time. */
export function trimIndexes(dataDir: string): void {
  const sparse = SPARSE.map((name) => {
    const column = name.replaceAll('_', '');
    return `CREATE INDEX IF NOT EXISTS hookwell_${name} ON executions_visibility (namespace_id, ${column}, ${LIST_ORDER})
      WHERE ${column} IS NOT NULL`;
  });
  const drops = [...UNUSED, ...SPARSE].map((name) => `DROP INDEX IF EXISTS by_${name}`);
  const database = new Database(join(dataDir, DATABASE_FILE));
  try {
    database.exec(['PRAGMA busy_timeout = 5000', ...sparse, ...drops].join(';'));
  } finally {
    database.close();
  }
}
