import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import Database from 'libsql';
import { pino } from 'pino';
import { LiveConfig } from '../../src/config/live.js';
import { createServices } from '../../src/runtime/services.js';
import { openStore } from '../../src/store/store.js';
import { DATABASE_FILE } from '../../src/temporal/embedded/database.js';

/** One more process's services beside a running app, on the store in `dataDir`. It counts what it asks of Temporal. */
export async function watchedServices(app, dataDir, rate = 100) {
  const logger = pino({ level: 'silent' });
  const config = new LiveConfig({ file: app.file, dataDir }, logger);
  const store = await openStore(config.current, dataDir);
  const connection = await Connection.connect({ address: app.address });
  const watch = { cost: { calls: 0, rows: 0, describes: 0 }, isThrottled: false };
  for (const name of ['listWorkflowExecutions', 'countWorkflowExecutions', 'describeWorkflowExecution']) {
    const call = connection.workflowService[name].bind(connection.workflowService);
    const kind = name.startsWith('describe') ? 'describes' : 'calls';
    connection.workflowService[name] = async (request) => {
      if (watch.isThrottled && kind === 'calls')
        throw Object.assign(new Error('namespace rate limit exceeded'), { code: 8, details: '', metadata: {} });
      watch.cost[kind]++;
      const reply = await call(request);
      watch.cost.rows += reply.executions?.length ?? 0;
      return reply;
    };
  }
  return {
    ...createServices(config, store, new Client({ connection }), logger, rate),
    watch,
    async costOf(work) {
      watch.cost = { calls: 0, rows: 0, describes: 0 };
      await work();
      return { ...watch.cost };
    },
    close: () => Promise.all([store.close(), connection.close()]),
  };
}

let copies = 0;

export function inVisibility(app, work) {
  const db = new Database(join(app.data, DATABASE_FILE));
  try {
    db.exec('pragma busy_timeout = 10000');
    return work(db);
  } finally {
    db.close();
  }
}

/**
 * Copies an ended event's row in the embedded server's visibility store, as `PREFIX-N`, closed N seconds before
 * yesterday. Running that many workflows would take an hour.
 */
export function copyRun(app, key, prefix, from, to) {
  const name = `'${prefix}-' || n`;
  const at = `datetime('now', '-1 day', '-' || n || ' seconds') || '+00:00'`;
  const changed = {
    workflow_id: name,
    run_id: `printf('%08x-0000-4000-8000-%012x', ${copies++}, n)`,
    start_time: at,
    close_time: at,
  };
  inVisibility(app, (db) => {
    const columns = db
      .prepare('pragma table_info(executions_visibility)')
      .all()
      .map((column) => column.name);
    db.prepare(
      `with recursive numbers(n) as (select ${from} union all select n + 1 from numbers where n + 1 < ${to})
       insert into executions_visibility (${columns})
       select ${columns.map((column) => changed[column] ?? column)} from numbers, executions_visibility where workflow_id = ?`,
    ).run([key]);
  });
}
